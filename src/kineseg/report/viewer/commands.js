// What the buttons and keys do.

import { downloadLabels } from "./download.js";
import { labels } from "./labels.js";
import { take } from "./take.js";

/** Return the commands, by name, as functions that act on this editor, player and timeline. */
export function createCommands(editor, player, timeline) {
  /** Edits that renumber the segments end the loop, so that it never jumps to another. */
  function editAndEndLoop(edit) {
    edit();
    player.loop(null);
  }

  function mergeSelected() {
    if (player.selected) editor.merge(player.selectedIndex);
  }

  function removeSelected() {
    if (player.selected) editor.remove(player.selectedIndex);
  }

  return {
    togglePlay: () => player.setPlaying(!player.isPlaying),
    seekStart: () => player.seek(0),
    seekEnd: () => player.seek(take.frames),
    endLoop: () => player.loop(null),

    /** Pause, and move the playhead by a signed number of frames. */
    step(frames) {
      player.setPlaying(false);
      player.seek(player.frame + frames);
    },

    /** Loop the next segment (direction 1) or the previous one (-1). */
    loopNeighbour(direction) {
      const { segments } = editor;
      let index = player.selectedIndex + direction;
      if (!player.selected) {
        const afterGap = segments.findIndex((segment) => segment.start > player.frame);
        const beforeGap = afterGap < 0 ? segments.length - 1 : afterGap - 1;
        index = direction > 0 ? afterGap : beforeGap;
      }
      if (segments[index]) player.loop(segments[index]);
    },

    split: () => editAndEndLoop(() => editor.split(Math.floor(player.frame))),
    merge: () => editAndEndLoop(mergeSelected),
    remove: () => editAndEndLoop(removeSelected),
    undo: () => editAndEndLoop(() => editor.undo()),
    redo: () => editAndEndLoop(() => editor.redo()),

    /** Move the selected segment's "start" or "end". */
    moveEdgeToPlayhead(edge) {
      if (!player.selected) return;
      editor.moveEdge(player.selectedIndex, edge, Math.floor(player.frame));
    },

    /** Give the selected segment the label at an index of `labels`. */
    giveLabel(index) {
      if (player.selected && labels[index]) editor.rename(player.selectedIndex, labels[index]);
    },

    zoomIn: () => timeline.zoom(0.5, player.frame),
    zoomOut: () => timeline.zoom(2, player.frame),
    zoomToFit: () => timeline.zoom(Infinity, 0),

    download() {
      downloadLabels(editor.segments);
      editor.markSaved();
    },
  };
}
