// The entry point: makes the editor, the player and the panels, and runs the render loop.
//
// Modules import each other as `from "./name.js"`, the one form that `report/pages/assets.py`
// can embed in a page.

import { createCommands } from "./commands.js";
import { Editor } from "./editor.js";
import { TimelineGestures } from "./gestures.js";
import { setUpHeader } from "./header.js";
import { bindKeys } from "./keyboard.js";
import { drawLabelBar } from "./labelbar.js";
import { updateLabels } from "./labels.js";
import { Player } from "./player.js";
import { Sidebar } from "./sidebar.js";
import { Stage } from "./stage.js";
import { take } from "./take.js";
import { Timeline } from "./timeline.js";
import { Toolbar } from "./toolbar.js";
import { createTracks } from "./tracks.js";

// Playback does not leap ahead after the tab was hidden.
const MAX_ELAPSED_MS = 100;

const dirtyParts = new Set();
const renderListeners = [];
let lastRenderMs = null;

export const editor = new Editor(take.segments, () => {
  updateLabels(editor.segments);
  invalidate("segments", "timeline");
});
const tracks = createTracks(editor);
export const player = new Player(editor, {
  onSeek(frame) {
    timeline.reveal(frame);
    invalidate("frame");
  },
  onLoop: () => invalidate("timeline"),
  onPlay: () => invalidate("frame"),
});
export const timeline = new Timeline(editor, player, tracks, () => invalidate("timeline"));
export const stage = new Stage(player, tracks, () => invalidate("frame"));
const gestures = new TimelineGestures(timeline, editor, player);
const commands = createCommands(editor, player, timeline);
const sidebar = new Sidebar(editor, player);
export const toolbar = new Toolbar(editor, player, commands, () => invalidate("frame"));
export const shortcuts = bindKeys(commands, toolbar, gestures);

/** Call a listener after every render, to keep something else in step with the playhead. */
export function onRender(listener) { renderListeners.push(listener); }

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
    drawLabelBar(commands);
  }
  if (dirtyParts.has("timeline")) timeline.draw();
  stage.draw();
  timeline.drawPlayhead();
  sidebar.drawSelection();
  toolbar.draw();
  dirtyParts.clear();
  for (const listener of renderListeners) listener();
  if (player.isPlaying) invalidate("frame");
}

setUpHeader(commands);
const resizes = new ResizeObserver(() => invalidate("timeline"));
resizes.observe(stage.canvas);
resizes.observe(timeline.canvas);
window.addEventListener("beforeunload", (event) => {
  if (editor.hasUnsavedEdits) event.preventDefault();
});
invalidate("segments", "timeline");
