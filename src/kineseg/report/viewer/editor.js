// The segments being corrected, with undo. Each edit makes a new list and changes no old one.

class Editor {
  constructor(segments, onChange) {
    this.segments = this.saved = segments;
    this.onChange = onChange;
    this.past = [];
    this.future = [];
  }

  /** Call before an edit, or once before a drag's many. */
  remember() {
    this.past.push(this.segments);
    this.future = [];
  }

  undo() { this.#step(this.past, this.future); }
  redo() { this.#step(this.future, this.past); }

  /** Move a segment's "start" or "end"; a neighbour that touches it moves along. */
  moveEdge(index, edge, frame) {
    const own = this.segments[index];
    const [beside, far] = edge === "start" ? [index - 1, "end"] : [index + 1, "start"];
    const other = this.segments[beside];
    const touches = other?.[far] === own[edge];
    const [low, high] = edge === "start"
      ? [touches ? other.start + 1 : other?.end ?? 0, own.end - 1]
      : [own.start + 1, touches ? other.end - 1 : other?.start ?? take.frames];
    const place = clamp(Math.round(frame), low, high);
    const segments = this.segments.slice();
    segments[index] = { ...own, [edge]: place };
    if (touches) segments[beside] = { ...other, [far]: place };
    this.#set(segments);
  }

  /** Cut the segment at a frame in two or, in a gap, make the gap a segment. */
  split(frame) {
    const index = this.segments.findLastIndex((segment) => segment.start <= frame);
    const own = this.segments[index];
    if (!own || own.end <= frame) {
      const end = this.segments[index + 1]?.start ?? take.frames;
      this.#splice(index + 1, 0, { start: own?.end ?? 0, end, label: "new" });
    } else if (own.start < frame) {
      const { start, end, label } = own;
      this.#splice(index, 1, { start, end: frame, label }, { start: frame, end, label });
    }
  }

  merge(index) {
    const [own, next] = this.segments.slice(index, index + 2);
    if (next) this.#splice(index, 2, { start: own.start, end: next.end, label: own.label });
  }

  remove(index) { this.#splice(index, 1); }

  rename(index, text) {
    const label = text.trim();
    const own = this.segments[index];
    if (label && label !== own.label) this.#splice(index, 1, { ...own, label });
  }

  /** The label table. An apostrophe keeps a spreadsheet from running a label as a formula. */
  toCsv() {
    const cell = (text) => `"${text.replace(/^(?='*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
    const rows = this.segments.map((s) => `${s.start},${s.end},${cell(s.label || "unnamed")}`);
    return ["\ufeffstart_frame,end_frame,label", ...rows, ""].join("\r\n");
  }

  #splice(index, count, ...added) {
    this.remember();
    const { segments } = this;
    this.#set([...segments.slice(0, index), ...added, ...segments.slice(index + count)]);
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.segments);
    this.#set(from.pop());
  }

  #set(segments) {
    this.segments = segments;
    this.onChange();
  }
}
