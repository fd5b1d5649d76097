// Keyboard shortcuts.

import { NUMBER_KEYS } from "./labelbar.js";
import { take } from "./take.js";

/**
 * Listen for the shortcuts anywhere on the page.
 * @param commands From `createCommands`.
 * @param {import("./toolbar.js").Toolbar} toolbar Holds the field in which labels are typed.
 * @param {import("./gestures.js").TimelineGestures} gestures
 * @returns The shortcuts that need no Ctrl, by their lower-case key. More may be added to it.
 */
export function bindKeys(commands, toolbar, gestures) {
  const stepFrames = (event) => (event.shiftKey ? take.fps : 1);
  const plainKeys = {
    " ": commands.togglePlay,
    s: commands.split,
    m: commands.merge,
    delete: commands.remove,
    r: (event) => toolbar.startRenaming(event.shiftKey),
    "[": () => commands.moveEdgeToPlayhead("start"),
    "]": () => commands.moveEdgeToPlayhead("end"),
    arrowleft: (event) => commands.step(-stepFrames(event)),
    arrowright: (event) => commands.step(stepFrames(event)),
    arrowup: () => commands.loopNeighbour(-1),
    arrowdown: () => commands.loopNeighbour(1),
    home: commands.seekStart,
    end: commands.seekEnd,
    escape: commands.endLoop,
    "+": commands.zoomIn,
    "=": commands.zoomIn,
    "-": commands.zoomOut,
    0: commands.zoomToFit,
  };
  for (let index = 0; index < NUMBER_KEYS; index++) {
    plainKeys[index + 1] = () => commands.giveLabel(index);
  }
  const controlKeys = {
    z: (event) => (event.shiftKey ? commands.redo() : commands.undo()),
    y: commands.redo,
    s: commands.download,
  };

  document.addEventListener("keydown", (event) => {
    if (event.target.closest("dialog")) return;
    if (event.target.matches("input, select")) {
      if (event.key === "Enter" && event.shiftKey) toolbar.renameEverywhere();
      if (event.key === "Escape") toolbar.discardTypedLabel();
      if (event.key === "Enter" || event.key === "Escape") event.target.blur();
      return;
    }
    // An edit in mid-drag would renumber the segment that is held.
    if (gestures.isDragging) return;
    // AltGr, which types [ and ] on many layouts, arrives as Ctrl with Alt.
    const hasControl = (event.ctrlKey && !event.altKey) || event.metaKey;
    const shortcuts = hasControl ? controlKeys : plainKeys;
    const shortcut = shortcuts[event.key.toLowerCase()];
    if (!shortcut) return;
    event.preventDefault();
    shortcut(event);
  });
  return plainKeys;
}
