// The pointer and wheel on the timeline: scrubbing, panning, zooming and dragging boundaries.

import { GUTTER } from "./legend.js";
import { spanAt } from "./take.js";
import { HEIGHTS } from "./timeline.js";

// In CSS pixels.
const EDGE_HIT_RADIUS = 6;
const DRAG_THRESHOLD = 2;

export class TimelineGestures {
  /** While the pointer is down: its last x, what it pressed on, and whether it has moved since. */
  #drag = null;
  #timeline;
  #editor;
  #player;

  constructor(timeline, editor, player) {
    this.#timeline = timeline;
    this.#editor = editor;
    this.#player = player;
    const { canvas } = timeline;
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerup", (event) => this.#release(event));
    canvas.addEventListener("pointercancel", () => this.#cancel());
    canvas.addEventListener("wheel", (event) => this.#scroll(event), { passive: false });
  }

  get isDragging() { return this.#drag !== null; }

  /**
   * Return the edge of a segment or repetition within reach of the pointer, or null. A repetition's
   * has the `segmentIndex` of its segment, and its own `index` in that.
   */
  #edgeAt({ offsetX, offsetY }) {
    const timeline = this.#timeline;
    const row = timeline.spanRowAt(offsetY);
    if (!row?.isEditable) return null;
    let nearest = null;
    row.content.spans.forEach((span, position) => {
      const { segmentIndex, index = position } = span;
      // A narrow span keeps its middle for clicks.
      const width = (span.end - span.start) / timeline.framesPerPixel;
      const hitRadius = Math.min(EDGE_HIT_RADIUS, width / 3);
      for (const edge of ["start", "end"]) {
        const distance = Math.abs(timeline.xOf(span[edge]) - offsetX);
        if (distance > (nearest?.distance ?? hitRadius)) continue;
        nearest = { segmentIndex, index, edge, distance };
      }
    });
    return nearest;
  }

  #press(event) {
    const isPrimaryButton = event.button === 0;
    if (!isPrimaryButton || event.offsetX < GUTTER - EDGE_HIT_RADIUS) return;
    this.#timeline.canvas.setPointerCapture(event.pointerId);
    const isOnRuler = event.offsetY < HEIGHTS.ruler;
    const { offsetX: x, offsetY: y } = event;
    this.#drag = { x, y, boundary: this.#edgeAt(event), isOnRuler, hasMoved: false };
    if (isOnRuler) this.#player.seek(this.#timeline.frameAt(event.offsetX));
  }

  #move(event) {
    const timeline = this.#timeline;
    const drag = this.#drag;
    if (!drag) {
      timeline.canvas.style.cursor = this.#edgeAt(event) ? "col-resize" : "pointer";
      // A narrow span has no room for its label.
      timeline.canvas.title = this.#spanAt(event)?.label ?? "";
      return;
    }
    if (!drag.hasMoved && Math.abs(event.offsetX - drag.x) < DRAG_THRESHOLD) return;
    const frame = timeline.frameAt(event.offsetX);
    if (drag.boundary) {
      if (!drag.hasMoved) {
        // The studio may have counted the repetitions again since the press.
        drag.boundary = this.#edgeAt({ offsetX: drag.x, offsetY: drag.y });
        if (!drag.boundary) return this.#cancel();
        this.#editor.startDrag();
      }
      this.#moveBoundary(drag.boundary, frame);
    } else if (drag.isOnRuler) {
      this.#player.seek(frame);
    } else {
      timeline.pan((drag.x - event.offsetX) * timeline.framesPerPixel);
    }
    drag.x = event.offsetX;
    drag.hasMoved = true;
  }

  #moveBoundary({ segmentIndex, index, edge }, frame) {
    const editor = this.#editor;
    if (segmentIndex === undefined) {
      editor.moveEdge(index, edge, frame);
      this.#player.seek(editor.segments[index][edge]);
    } else {
      editor.moveRepetitionEdge(segmentIndex, index, edge, frame);
      this.#player.seek(editor.segments[segmentIndex].repetitions[index][edge]);
    }
  }

  #spanAt({ offsetX, offsetY }) {
    const row = this.#timeline.spanRowAt(offsetY);
    return row && spanAt(row.content.spans, this.#timeline.frameAt(offsetX));
  }

  /** A click on a span loops it, and one anywhere else moves the playhead. */
  #release(event) {
    const drag = this.#drag;
    this.#cancel();
    if (!drag || drag.hasMoved || drag.isOnRuler) return;
    const span = this.#spanAt(event);
    if (span) this.#player.loop(span);
    else this.#player.seek(this.#timeline.frameAt(event.offsetX));
  }

  #cancel() {
    this.#drag = null;
    this.#editor.endDrag();
  }

  #scroll(event) {
    event.preventDefault();
    const timeline = this.#timeline;
    const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (isSideways) timeline.pan(event.deltaX * timeline.framesPerPixel);
    else timeline.zoom(Math.exp(event.deltaY / 400), timeline.frameAt(event.offsetX));
  }
}
