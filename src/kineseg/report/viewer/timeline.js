// The ruler, the tracks and the charts, with zooming, scrubbing and dragging of boundaries.

const GUTTER = 124;
const HEIGHTS = { ruler: 26, segments: 38, track: 22, chart: 76, evidence: 46, gap: 5 };
const GRIP = 6;
const FEWEST_FRAMES = 10;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];

class Timeline {
  /** `player` has the looped span, seek() and loop(). */
  constructor(canvas, editor, player, onChange) {
    Object.assign(this, { canvas, editor, player, onChange, from: 0, to: take.frames, drag: null });
    let top = HEIGHTS.ruler;
    const row = (content, height) => ({ ...content, height, top: (top += height + HEIGHTS.gap) - height });
    this.main = row({ name: take.title }, HEIGHTS.segments);
    this.tracks = take.tracks.map((track) => row(track, HEIGHTS.track));
    this.charts = take.charts.map((chart, i) => row(chart, i ? HEIGHTS.evidence : HEIGHTS.chart));
    canvas.style.height = `${top + 2 * HEIGHTS.gap}px`;
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerup", (event) => this.#release(event));
    canvas.addEventListener("pointercancel", () => (this.drag = null));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX * this.framesPerPixel);
      else this.zoom(Math.exp(event.deltaY / 400), this.frameAt(event.offsetX));
    }, { passive: false });
  }

  get framesPerPixel() { return (this.to - this.from) / (this.canvas.clientWidth - GUTTER - 10); }
  xOf(frame) { return GUTTER + (frame - this.from) / this.framesPerPixel; }
  frameAt(x) { return this.from + (x - GUTTER) * this.framesPerPixel; }

  zoom(factor, around) {
    const width = this.to - this.from;
    const wanted = Math.min(take.frames, Math.max(FEWEST_FRAMES, width * factor));
    this.#show(around - ((around - this.from) * wanted) / width, wanted);
  }

  pan(frames) { this.#show(this.from + frames, this.to - this.from); }

  follow(frame) {
    if (frame < this.from || frame > this.to) this.pan(frame - this.from - (this.to - this.from) / 10);
  }

  #show(from, width) {
    this.from = clamp(from, 0, take.frames - width);
    this.to = this.from + width;
    this.onChange();
  }

  draw() {
    const { pen, width, height } = freshContext(this.canvas);
    for (const row of [this.main, ...this.tracks]) this.#write(pen, row.name, row.top + row.height / 2);
    for (const chart of this.charts) this.#drawLegend(pen, chart);
    pen.save();
    pen.beginPath();
    pen.rect(GUTTER - 1, 0, width, height);
    pen.clip();
    this.#drawRuler(pen, height);
    const { looped } = this.player;
    if (looped) {
      pen.fillStyle = "#33228816";
      pen.fillRect(this.xOf(looped.start), 0, this.xOf(looped.end) - this.xOf(looped.start), height);
    }
    this.#drawSpans(pen, this.main, this.editor.segments);
    for (const track of this.tracks) this.#drawSpans(pen, track, track.spans);
    for (const chart of this.charts) {
      drawCurves(pen, chart, this.from, this.to, { ...chart, left: GUTTER, width: width - GUTTER - 10 });
    }
    pen.restore();
  }

  #write(pen, text, y, colour = "#676d7c", x = 12) {
    pen.fillStyle = colour;
    pen.fillText(text, x, y, GUTTER - x - 6);
  }

  #drawLegend(pen, chart) {
    this.#write(pen, chart.name, chart.top + 8);
    const named = chart.curves.length > 1 && chart.curves.length <= 4 ? chart.curves : [];
    named.forEach((curve, index) => {
      const y = chart.top + 24 + 14 * index;
      this.#write(pen, curve.name, y, "#676d7c", 28);
      pen.fillStyle = curveColour(index);
      pen.fillRect(12, y - 1.5, 11, 3);
    });
  }

  #drawRuler(pen, height) {
    const fits = (seconds) => (seconds * take.fps) / this.framesPerPixel > 70;
    const step = (TICK_SECONDS.find(fits) ?? (this.to - this.from) / take.fps) * take.fps;
    for (let frame = Math.ceil(this.from / step) * step; frame < this.to; frame += step) {
      pen.fillStyle = "#ecebe6";
      pen.fillRect(this.xOf(frame), 6, 1, height);
      pen.fillStyle = "#676d7c";
      pen.fillText(`${Number(secondsAt(frame).toFixed(1))} s`, this.xOf(frame) + 5, 14);
    }
  }

  #drawSpans(pen, { top, height, muted }, spans) {
    for (const span of spans) {
      if (span.end < this.from || span.start > this.to) continue;
      const left = Math.max(this.xOf(span.start), GUTTER - 8);
      const width = Math.min(this.xOf(span.end), this.canvas.clientWidth + 8) - left;
      const colour = colourOf(span.kin ?? span.label);
      pen.fillStyle = muted ? `${colour}38` : colour;
      if (width < 6) {
        pen.fillRect(left, top, Math.max(width - 0.5, 0.5), height);
        continue;
      }
      pen.beginPath();
      pen.roundRect(left + 1, top, width - 2, height, 4);
      pen.fill();
      pen.save();
      pen.clip();
      pen.fillStyle = muted ? "#1e2330" : inkOn(colour);
      if (width > 14) pen.fillText(span.label, Math.max(left, GUTTER) + 7, top + height / 2 + 1);
      pen.restore();
    }
  }

  #rowAt(y) {
    return [this.main, ...this.tracks].find((row) => y >= row.top && y < row.top + row.height);
  }

  #edgeAt({ offsetX, offsetY }) {
    if (this.#rowAt(offsetY) !== this.main) return null;
    let best = null;
    this.editor.segments.forEach((segment, index) => {
      // A narrow segment keeps its middle for clicks.
      const grip = Math.min(GRIP, (segment.end - segment.start) / this.framesPerPixel / 3);
      for (const edge of ["start", "end"]) {
        const distance = Math.abs(this.xOf(segment[edge]) - offsetX);
        if (distance <= (best?.distance ?? grip)) best = { index, edge, distance };
      }
    });
    return best;
  }

  #press(event) {
    if (event.button || event.offsetX < GUTTER - GRIP) return;
    this.canvas.setPointerCapture(event.pointerId);
    const isRuler = event.offsetY < HEIGHTS.ruler;
    this.drag = { x: event.offsetX, edge: this.#edgeAt(event), isRuler, hasMoved: false };
    if (isRuler) this.player.seek(this.frameAt(event.offsetX));
  }

  #move(event) {
    const { drag } = this;
    if (!drag) {
      this.canvas.style.cursor = this.#edgeAt(event) ? "col-resize" : "pointer";
      return;
    }
    if (!drag.hasMoved && Math.abs(event.offsetX - drag.x) < 2) return;
    if (drag.edge) {
      if (!drag.hasMoved) this.editor.remember();
      const { index, edge } = drag.edge;
      this.editor.moveEdge(index, edge, this.frameAt(event.offsetX));
      this.player.seek(this.editor.segments[index][edge]);
    } else if (drag.isRuler) {
      this.player.seek(this.frameAt(event.offsetX));
    } else {
      this.pan((drag.x - event.offsetX) * this.framesPerPixel);
    }
    Object.assign(drag, { x: event.offsetX, hasMoved: true });
  }

  #release(event) {
    const { drag } = this;
    this.drag = null;
    if (!drag || drag.hasMoved || drag.isRuler) return;
    const frame = this.frameAt(event.offsetX);
    const row = this.#rowAt(event.offsetY);
    const span = row && spanAt(row.spans ?? this.editor.segments, frame);
    if (span) this.player.loop(span);
    else this.player.seek(frame);
  }
}
