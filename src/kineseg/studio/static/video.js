// A video of the take, which follows the playhead.

import { byId } from "viewer/dom.js";
import { clamp } from "viewer/maths.js";
import { secondsAt, take } from "viewer/take.js";
import { address, post } from "./api.js";
import { reporting, showNotice } from "./notice.js";

// A playing video is nudged back into step by its speed, since seeking makes it stutter.
const MAX_DRIFT_S = 0.3;
const MAX_NUDGE = 0.2;
const SAME_TIME_S = 0.002;

/** Show the video, and return the function that brings it into step. */
export function setUpVideo(player, toolbar) {
  const panel = byId("video");
  const video = panel.querySelector("video");
  const offsetField = byId("offset");
  let offset = take.studio.videoOffset;

  function keepInStep() {
    if (!video.readyState || video.seeking) return;
    const wanted = secondsAt(player.frame) + offset;
    const time = clamp(wanted, 0, video.duration);
    const shouldPlay = player.isPlaying && time === wanted;
    const lag = time - video.currentTime;
    if (Math.abs(lag) > (shouldPlay ? MAX_DRIFT_S : SAME_TIME_S)) video.currentTime = time;
    else if (shouldPlay) video.playbackRate = toolbar.speed * (1 + clamp(lag, -MAX_NUDGE, MAX_NUDGE));
    // Pausing rejects a `play` that is still under way.
    if (shouldPlay && video.paused) video.play().catch(() => {});
    if (!shouldPlay && !video.paused) video.pause();
  }

  offsetField.value = offset;
  offsetField.onchange = reporting("The offset is not saved", async () => {
    offset = offsetField.valueAsNumber || 0;
    keepInStep();
    await post("/api/offset", { seconds: offset });
  });
  video.onloadedmetadata = keepInStep;
  // The playhead may have moved during a seek. One that lands short of its time is not repeated.
  let soughtFor = null;
  video.onseeked = () => {
    const wanted = secondsAt(player.frame) + offset;
    if (wanted !== soughtFor) keepInStep();
    soughtFor = wanted;
  };
  video.onerror = () => {
    panel.hidden = true;
    showNotice("This browser cannot play the take's video. Convert it to MP4 (H.264) or WebM.");
  };
  // The viewer stops drawing in a hidden tab, and the video would run on.
  document.addEventListener("visibilitychange", () => video.pause());
  video.src = address("/video");
  panel.hidden = false;
  byId("scene").append(panel);
  return keepInStep;
}
