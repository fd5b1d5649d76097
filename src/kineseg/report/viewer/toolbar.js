// The row of controls: playback, the clock, the label field, editing and zoom.

import { byId } from "./dom.js";
import { secondsAt } from "./take.js";
import { formatTime } from "./text.js";

export class Toolbar {
  #labelField = byId("label");
  #isRenamingAll = false;
  #editor;
  #player;

  /**
   * @param commands From `createCommands`.
   * @param {() => void} onChange Called when the toolbar needs drawing again.
   */
  constructor(editor, player, commands, onChange) {
    this.#editor = editor;
    this.#player = player;

    byId("play").onclick = commands.togglePlay;
    byId("split").onclick = commands.split;
    byId("merge").onclick = commands.merge;
    byId("remove").onclick = commands.remove;
    byId("undo").onclick = commands.undo;
    byId("redo").onclick = commands.redo;
    byId("zoom-in").onclick = commands.zoomIn;
    byId("zoom-out").onclick = commands.zoomOut;

    const renameAll = byId("rename-all");
    // Leaving the field would rename just the one.
    renameAll.onpointerdown = (event) => event.preventDefault();
    renameAll.onclick = () => this.renameEverywhere();

    // The playhead may have moved on by the time that the label is typed.
    let renamedIndex = -1;
    this.#labelField.onfocus = () => {
      renamedIndex = player.selectedIndex;
    };
    this.#labelField.onblur = () => {
      const typed = this.#labelField.value;
      if (editor.segments[renamedIndex]) editor.rename(renamedIndex, typed, this.#isRenamingAll);
      this.#isRenamingAll = false;
      onChange();
    };
  }

  /** The playback speed, as a multiple of real time. */
  get speed() { return Number(byId("speed").value); }

  /** Let a label be typed for the selected segment or, with `isEverywhere`, for all like it. */
  startRenaming(isEverywhere) {
    this.draw(); // A key may come before the selection has been drawn.
    if (this.#labelField.disabled) return;
    this.#isRenamingAll = isEverywhere;
    this.#labelField.focus();
    this.#labelField.select();
  }

  /** Give the typed label to all the segments like the selected one, or else ask for one. */
  renameEverywhere() {
    const field = this.#labelField;
    const hasTyped = document.activeElement === field && field.value !== this.#player.selected?.label;
    if (!hasTyped) return this.startRenaming(true);
    this.#isRenamingAll = true;
    field.blur();
  }

  discardTypedLabel() { this.#labelField.value = ""; }

  /** Show the playhead's time and the selected label, and enable the buttons that apply. */
  draw() {
    const { frame, isPlaying, selected, selectedIndex } = this.#player;
    const playButton = byId("play");
    const playText = isPlaying ? "Pause" : "Play";
    if (playButton.textContent !== playText) playButton.textContent = playText;
    byId("clock").value = `${formatTime(secondsAt(frame), 2)} · frame ${Math.floor(frame)}`;

    const isTyping = document.activeElement === this.#labelField;
    if (!isTyping) this.#labelField.value = selected?.label ?? "";
    this.#labelField.disabled = !selected && !isTyping;
    byId("rename-all").disabled = !selected;
    byId("remove").disabled = !selected;
    byId("merge").disabled = !selected || selectedIndex === this.#editor.segments.length - 1;
  }

  /** Enable undo and redo as far as the editor's history goes. */
  drawHistory() {
    byId("undo").disabled = !this.#editor.canUndo;
    byId("redo").disabled = !this.#editor.canRedo;
  }
}
