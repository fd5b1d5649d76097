// Keyboard shortcuts.

import { take } from "./take.js";

/**
 * Listen for the shortcuts anywhere on the page.
 * @param commands From `createCommands`.
 * @param {import("./toolbar.js").Toolbar} toolbar Holds the field in which labels are typed.
 */
export function bindKeys(commands, toolbar) {
  const stepFrames = (event) => (event.shiftKey ? take.fps : 1);
  const plainKeys = {
    " ": commands.togglePlay,
    s: commands.split,
    m: commands.merge,
    delete: commands.remove,
    r: () => toolbar.startRenaming(),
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
  const controlKeys = {
    z: (event) => (event.shiftKey ? commands.redo() : commands.undo()),
    y: commands.redo,
    s: commands.download,
  };

  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, select")) {
      if (event.key === "Escape") toolbar.discardTypedLabel();
      if (event.key === "Enter" || event.key === "Escape") event.target.blur();
      return;
    }
    // AltGr, which types [ and ] on many layouts, arrives as Ctrl with Alt.
    const hasControl = (event.ctrlKey && !event.altKey) || event.metaKey;
    const shortcuts = hasControl ? controlKeys : plainKeys;
    const shortcut = shortcuts[event.key.toLowerCase()];
    if (!shortcut) return;
    event.preventDefault();
    shortcut(event);
  });
}
