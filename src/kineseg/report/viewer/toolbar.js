// The row of controls: playback, the clock, the label field, editing and zoom.

import { byId } from "./dom.js";
import { secondsAt } from "./take.js";

export class Toolbar {
  #labelField = byId("label");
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

    // The playhead may have moved on by the time that the label is typed.
    let renamedIndex = -1;
    this.#labelField.onfocus = () => {
      renamedIndex = player.selectedIndex;
    };
    this.#labelField.onblur = () => {
      if (editor.segments[renamedIndex]) editor.rename(renamedIndex, this.#labelField.value);
      onChange();
    };
  }

  /** The playback speed, as a multiple of real time. */
  get speed() { return Number(byId("speed").value); }

  startRenaming() { this.#labelField.select(); }

  discardTypedLabel() { this.#labelField.value = ""; }

  /** Show the playhead's time and the selected label, and enable the buttons that apply. */
  draw() {
    const { frame, isPlaying, selected, selectedIndex } = this.#player;
    const playButton = byId("play");
    const playText = isPlaying ? "Pause" : "Play";
    if (playButton.textContent !== playText) playButton.textContent = playText;
    byId("clock").value = `${secondsAt(frame).toFixed(2)} s · frame ${Math.floor(frame)}`;

    const isTyping = document.activeElement === this.#labelField;
    if (!isTyping) this.#labelField.value = selected?.label ?? "";
    this.#labelField.disabled = !selected;
    byId("remove").disabled = !selected;
    byId("merge").disabled = !selected || selectedIndex === this.#editor.segments.length - 1;
  }

  /** Enable undo and redo as far as the editor's history goes. */
  drawHistory() {
    byId("undo").disabled = !this.#editor.canUndo;
    byId("redo").disabled = !this.#editor.canRedo;
  }
}
