// The sidebar: the list of segments, and the result's notes.

import { appendElement, byId } from "./dom.js";
import { labelColour } from "./labels.js";
import { secondsAt, take } from "./take.js";
import { formatTime, plural } from "./text.js";
import { repetitionsOf } from "./tracks.js";

export class Sidebar {
  #list = byId("segments");
  #editor;
  #player;

  constructor(editor, player) {
    this.#editor = editor;
    this.#player = player;
    const notes = byId("notes");
    notes.hidden = !take.notes.length;
    for (const note of take.notes) appendElement(notes, "p", note);
  }

  /** List the editor's segments afresh. A click on one loops it. */
  drawSegments() {
    this.#list.replaceChildren();
    for (const segment of this.#editor.segments) {
      const start = formatTime(secondsAt(segment.start), 1);
      const end = formatTime(secondsAt(segment.end), 1);
      const count = repetitionsOf(segment).length;
      const facts = [count && plural(count, "repetition"), segment.about];
      const item = appendElement(this.#list, "li");
      appendElement(item, "time", `${start}–${end}`);
      appendElement(item, "strong", segment.label);
      appendElement(item, "small", facts.filter(Boolean).join(" · "));
      item.style.borderColor = labelColour(segment.label);
      item.onclick = () => this.#player.loop(segment);
    }
  }

  /** Highlight the selected segment, scrolling to it when the selection changes. */
  drawSelection() {
    const highlighted = this.#list.querySelector("[aria-current]");
    const selected = this.#list.children[this.#player.selectedIndex];
    if (highlighted === selected) return;
    highlighted?.removeAttribute("aria-current");
    selected?.setAttribute("aria-current", "true");
    selected?.scrollIntoView({ block: "nearest" });
  }
}
