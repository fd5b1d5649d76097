// The entry point: makes the editor, the player and the panels, and runs the render loop.
//
// Modules import each other as `from "./name.js"`, the one form that `report/pages/assets.py`
// can embed in a page.

import { createCommands } from "./commands.js";
import { Editor } from "./editor.js";
import { TimelineGestures } from "./gestures.js";
import { setUpHeader } from "./header.js";
import { bindKeys } from "./keyboard.js";
import { Player } from "./player.js";
import { Sidebar } from "./sidebar.js";
import { Stage } from "./stage.js";
import { take } from "./take.js";
import { Timeline } from "./timeline.js";
import { Toolbar } from "./toolbar.js";

// Playback does not leap ahead after the tab was hidden.
const MAX_ELAPSED_MS = 100;

const dirtyParts = new Set();
let lastRenderMs = null;

export const editor = new Editor(take.segments, () => invalidate("segments", "timeline"));
export const player = new Player(editor, {
  onSeek(frame) {
    timeline.reveal(frame);
    invalidate("frame");
  },
  onLoop: () => invalidate("timeline"),
  onPlay: () => invalidate("frame"),
});
export const timeline = new Timeline(editor, player, () => invalidate("timeline"));
export const stage = new Stage(player, () => invalidate("frame"));
const gestures = new TimelineGestures(timeline, editor, player);
const commands = createCommands(editor, player, timeline);
const sidebar = new Sidebar(editor, player);
const toolbar = new Toolbar(editor, player, commands, () => invalidate("frame"));

/**
 * Ask for a render at the next animation frame. Every render draws what follows the playhead.
 * @param {...("frame" | "segments" | "timeline")} parts What has changed.
 */
function invalidate(...parts) {
  if (!dirtyParts.size) requestAnimationFrame(render);
  for (const part of parts) dirtyParts.add(part);
}

function advancePlayback(nowMs) {
  if (player.isPlaying && lastRenderMs !== null) {
    const elapsedSeconds = Math.min(nowMs - lastRenderMs, MAX_ELAPSED_MS) / 1000;
    player.advance(elapsedSeconds * toolbar.speed);
    if (!gestures.isDragging) timeline.reveal(player.frame);
  }
  lastRenderMs = player.isPlaying ? nowMs : null;
}

function render(nowMs) {
  advancePlayback(nowMs);
  if (dirtyParts.has("segments")) {
    sidebar.drawSegments();
    toolbar.drawHistory();
  }
  if (dirtyParts.has("timeline")) timeline.draw();
  stage.draw();
  timeline.drawPlayhead();
  sidebar.drawSelection();
  toolbar.draw();
  dirtyParts.clear();
  if (player.isPlaying) invalidate("frame");
}

setUpHeader(commands);
bindKeys(commands, toolbar);
window.addEventListener("resize", () => invalidate("timeline"));
window.addEventListener("beforeunload", (event) => {
  if (editor.hasUnsavedEdits) event.preventDefault();
});
invalidate("segments", "timeline");
