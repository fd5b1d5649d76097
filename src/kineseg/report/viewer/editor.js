// The segments being corrected, with undo. Each edit makes a new list and changes no old one.

import { clamp } from "./maths.js";
import { take } from "./take.js";
import { repetitionsOf } from "./tracks.js";

export class Editor {
  #undoStack = [];
  #redoStack = [];
  #savedSegments;
  // Maps each list from `refresh` to the edited list that it was computed from.
  #editOf = new WeakMap();
  #isDragging = false;
  #onChange;
  #editListeners = [];

  /**
   * @param {import("./take.js").Span[]} segments In time order.
   * @param {() => void} onChange Called whenever the segments need drawing again.
   */
  constructor(segments, onChange) {
    this.segments = segments;
    this.#savedSegments = segments;
    this.#onChange = onChange;
  }

  get canUndo() { return this.#undoStack.length > 0; }
  get canRedo() { return this.#redoStack.length > 0; }
  get hasUnsavedEdits() { return this.#edit(this.segments) !== this.#edit(this.#savedSegments); }

  markSaved(segments = this.segments) { this.#savedSegments = segments; }

  /** Call a listener after every finished edit, undo and redo. A whole drag is one edit. */
  onEdit(listener) { this.#editListeners.push(listener); }

  startDrag() {
    this.#checkpoint();
    this.#isDragging = true;
  }

  endDrag() {
    if (!this.#isDragging) return;
    this.#isDragging = false;
    this.#setSegments(this.segments);
  }

  undo() { this.#restore(this.#undoStack, this.#redoStack); }
  redo() { this.#restore(this.#redoStack, this.#undoStack); }

  /** Replace all the segments, as one edit. */
  replace(segments) {
    if (!this.#isDragging) this.#checkpoint();
    this.#setSegments(segments);
  }

  /** Swap in the same cuts with fresh repetitions and Effort. It does not count as an edit. */
  refresh(segments) {
    if (this.#isDragging) return;
    this.#editOf.set(segments, this.#edit(this.segments));
    this.segments = segments;
    this.#onChange();
  }

  /** Move a segment's "start" or "end" towards a frame, as `withEdgeMoved` says. */
  moveEdge(index, edge, frame) {
    const wholeTake = { start: 0, end: take.frames };
    this.replace(withEdgeMoved(this.segments, index, edge, frame, wholeTake));
  }

  /** Move an edge of a segment's repetition. All of its repetitions are then kept as placed. */
  moveRepetitionEdge(segmentIndex, index, edge, frame) {
    const segment = this.segments[segmentIndex];
    const repetitions = withEdgeMoved(repetitionsOf(segment), index, edge, frame, segment);
    this.#splice(segmentIndex, 1, { ...segment, repetitions, hasPlacedRepetitions: true });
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
      const half = { ...segment, about: "" };
      this.#splice(index, 1, { ...half, end: frame }, { ...half, start: frame });
    }
  }

  /** Extend a segment over the next one, and over any gap between them. */
  merge(index) {
    const segment = this.segments[index];
    const next = this.segments[index + 1];
    if (!next) return;
    this.#splice(index, 2, {
      start: segment.start,
      end: next.end,
      label: segment.label,
      effort: segment.effort === next.effort ? segment.effort : "",
      repetitions: [...repetitionsOf(segment), ...repetitionsOf(next)],
      hasPlacedRepetitions: segment.hasPlacedRepetitions || next.hasPlacedRepetitions,
    });
  }

  remove(index) { this.#splice(index, 1); }

  /** Relabel a segment or, with `isEverywhere`, all that share its label. Blank text does nothing. */
  rename(index, text, isEverywhere = false) {
    const label = text.trim();
    const chosen = this.segments[index];
    if (!label || label === chosen.label) return;
    const isRenamed = (other) => other === chosen || (isEverywhere && other.label === chosen.label);
    this.replace(this.segments.map((other) => (isRenamed(other) ? { ...other, label } : other)));
  }

  #edit(segments) { return this.#editOf.get(segments) ?? segments; }

  #checkpoint() {
    this.#undoStack.push(this.segments);
    this.#redoStack = [];
  }

  #splice(index, removedCount, ...added) {
    const segments = this.segments.slice();
    segments.splice(index, removedCount, ...added);
    this.replace(segments);
  }

  #restore(fromStack, toStack) {
    if (!fromStack.length) return;
    toStack.push(this.segments);
    this.#setSegments(fromStack.pop());
  }

  #setSegments(segments) {
    this.segments = segments;
    this.#onChange();
    if (this.#isDragging) return;
    for (const listener of this.#editListeners) listener();
  }
}

/**
 * Return spans with one's "start" or "end" moved towards a frame. A neighbour that touches that edge
 * moves along, any other stops it, as `bounds` do, and no span shrinks below one frame.
 */
function withEdgeMoved(spans, index, edge, frame, bounds) {
  const isStart = edge === "start";
  const span = spans[index];
  const neighbourIndex = isStart ? index - 1 : index + 1;
  const neighbour = spans[neighbourIndex];
  const facingEdge = isStart ? "end" : "start";
  const touches = neighbour?.[facingEdge] === span[edge];

  let earliest = span.start + 1;
  let latest = span.end - 1;
  if (isStart) earliest = touches ? neighbour.start + 1 : (neighbour?.end ?? bounds.start);
  else latest = touches ? neighbour.end - 1 : (neighbour?.start ?? bounds.end);
  const newFrame = clamp(Math.round(frame), earliest, latest);

  // Moving an edge invalidates the measures.
  const moved = spans.slice();
  moved[index] = { ...span, [edge]: newFrame, about: "" };
  if (touches) moved[neighbourIndex] = { ...neighbour, [facingEdge]: newFrame, about: "" };
  return moved;
}
