// The segments being corrected, with undo. Each edit makes a new list and changes no old one.

import { clamp } from "./maths.js";
import { take } from "./take.js";

export class Editor {
  #undoStack = [];
  #redoStack = [];
  #savedSegments;
  #onChange;

  /**
   * @param {import("./take.js").Span[]} segments In time order.
   * @param {() => void} onChange Called after every edit, undo and redo.
   */
  constructor(segments, onChange) {
    this.segments = segments;
    this.#savedSegments = segments;
    this.#onChange = onChange;
  }

  get canUndo() { return this.#undoStack.length > 0; }
  get canRedo() { return this.#redoStack.length > 0; }
  get hasUnsavedEdits() { return this.segments !== this.#savedSegments; }

  markSaved() { this.#savedSegments = this.segments; }

  /** Start an undo step. `moveEdge` leaves this to its caller, so that a drag is one step. */
  checkpoint() {
    this.#undoStack.push(this.segments);
    this.#redoStack = [];
  }

  undo() { this.#restore(this.#undoStack, this.#redoStack); }
  redo() { this.#restore(this.#redoStack, this.#undoStack); }

  /**
   * Move a segment's "start" or "end" towards a frame. A neighbour that touches that edge moves
   * along, any other stops it, and no segment shrinks below one frame.
   */
  moveEdge(index, edge, frame) {
    const isStart = edge === "start";
    const segment = this.segments[index];
    const neighbourIndex = isStart ? index - 1 : index + 1;
    const neighbour = this.segments[neighbourIndex];
    const facingEdge = isStart ? "end" : "start";
    const touches = neighbour?.[facingEdge] === segment[edge];

    let earliest = segment.start + 1;
    let latest = segment.end - 1;
    if (isStart) earliest = touches ? neighbour.start + 1 : (neighbour?.end ?? 0);
    else latest = touches ? neighbour.end - 1 : (neighbour?.start ?? take.frames);
    const newFrame = clamp(Math.round(frame), earliest, latest);

    const segments = this.segments.slice();
    segments[index] = { ...segment, [edge]: newFrame };
    if (touches) segments[neighbourIndex] = { ...neighbour, [facingEdge]: newFrame };
    this.#setSegments(segments);
  }

  /** Cut the segment at a frame in two or, in a gap, make the gap a segment. */
  split(frame) {
    const index = this.segments.findLastIndex((segment) => segment.start <= frame);
    const segment = this.segments[index];
    const isInGap = !segment || segment.end <= frame;
    if (isInGap) {
      const start = segment?.end ?? 0;
      const end = this.segments[index + 1]?.start ?? take.frames;
      this.#splice(index + 1, 0, { start, end, label: "new" });
    } else if (segment.start < frame) {
      const { start, end, label } = segment;
      this.#splice(index, 1, { start, end: frame, label }, { start: frame, end, label });
    }
  }

  /** Extend a segment over the next one, and over any gap between them. */
  merge(index) {
    const segment = this.segments[index];
    const next = this.segments[index + 1];
    if (next) this.#splice(index, 2, { start: segment.start, end: next.end, label: segment.label });
  }

  remove(index) { this.#splice(index, 1); }

  /** Relabel a segment. Blank text changes nothing. */
  rename(index, text) {
    const label = text.trim();
    const segment = this.segments[index];
    if (label && label !== segment.label) this.#splice(index, 1, { ...segment, label });
  }

  #splice(index, removedCount, ...added) {
    this.checkpoint();
    const segments = this.segments.slice();
    segments.splice(index, removedCount, ...added);
    this.#setSegments(segments);
  }

  #restore(fromStack, toStack) {
    if (!fromStack.length) return;
    toStack.push(this.segments);
    this.#setSegments(fromStack.pop());
  }

  #setSegments(segments) {
    this.segments = segments;
    this.#onChange();
  }
}
