// The timeline: the ruler, the tracks and the charts, over a range of frames that zooms and pans.

import { FAINT_INK, INK, textColourOn } from "./colours.js";
import { drawCurves } from "./curves.js";
import { byId, clearCanvas } from "./dom.js";
import { labelColour } from "./labels.js";
import { drawLegend, drawRowName, GUTTER, legendHeight } from "./legend.js";
import { clamp } from "./maths.js";
import { secondsAt, take } from "./take.js";
import { fitWords, formatTime } from "./text.js";

// In CSS pixels.
export const HEIGHTS = { ruler: 24, segments: 36, track: 20, chart: 72, evidence: 38, gap: 5 };
const RIGHT_MARGIN = 10;
const MIN_TICK_SPACING = 70;

const MIN_VISIBLE_FRAMES = 10;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600];
const GRID_COLOUR = "#ecebe6";
const LOOP_COLOUR = "#33228816";
const MUTED_ALPHA_HEX = "38";

export class Timeline {
  canvas = byId("timeline");
  /** The frames at the left and right edges, which may be fractional. */
  from = 0;
  to = take.frames;

  #editor;
  #player;
  #tracks;
  #onChange;

  /**
   * @param tracks From `createTracks`.
   * @param {() => void} onChange Called when the visible range has changed.
   */
  constructor(editor, player, tracks, onChange) {
    this.#editor = editor;
    this.#player = player;
    this.#tracks = tracks;
    this.#onChange = onChange;
    this.trackRows = [];
    this.#layOut();
  }

  /** Give each track and chart a row. A track that empties keeps its own, so nothing jumps. */
  #layOut() {
    const editor = this.#editor;
    let bottom = HEIGHTS.ruler;
    function addRow(content, height, isEditable = false) {
      const top = bottom + HEIGHTS.gap;
      bottom = top + height;
      return { name: content.name, content, top, height, isEditable };
    }
    const segments = { name: take.title, get spans() { return editor.segments; } };
    const tracks = new Set([...this.trackRows.map((row) => row.content), ...this.#tracks.shown()]);
    this.segmentRow = addRow(segments, HEIGHTS.segments, true);
    this.trackRows = [...tracks].map((track) =>
      addRow(track, HEIGHTS.track, track === this.#tracks.repetitions),
    );
    this.chartRows = take.charts.map((chart, index) =>
      addRow(chart, index === 0 ? Math.max(HEIGHTS.chart, legendHeight(chart)) : HEIGHTS.evidence),
    );
    this.canvas.style.height = `${bottom + 2 * HEIGHTS.gap}px`;
  }

  get #visibleFrames() { return this.to - this.from; }
  get #plotWidth() { return this.canvas.clientWidth - GUTTER - RIGHT_MARGIN; }
  get framesPerPixel() { return this.#visibleFrames / this.#plotWidth; }

  /** Return a frame's distance in pixels from the canvas's left edge. */
  xOf(frame) { return GUTTER + (frame - this.from) / this.framesPerPixel; }

  /** The inverse of `xOf`. */
  frameAt(x) { return this.from + (x - GUTTER) * this.framesPerPixel; }

  /** Return the row of spans at a height on the canvas; undefined over the ruler and charts. */
  spanRowAt(y) {
    const rows = [this.segmentRow, ...this.trackRows];
    return rows.find((row) => y >= row.top && y < row.top + row.height);
  }

  /** Show `factor` times as many frames, keeping `anchorFrame` where it is. */
  zoom(factor, anchorFrame) {
    const oldLength = this.#visibleFrames;
    const newLength = Math.min(take.frames, Math.max(MIN_VISIBLE_FRAMES, oldLength * factor));
    const framesBeforeAnchor = ((anchorFrame - this.from) * newLength) / oldLength;
    this.#setRange(anchorFrame - framesBeforeAnchor, newLength);
  }

  pan(frames) { this.#setRange(this.from + frames, this.#visibleFrames); }

  /** If a frame is out of view, pan until it is a tenth of the way in. */
  reveal(frame) {
    if (frame < this.from || frame > this.to) this.pan(frame - this.from - this.#visibleFrames / 10);
  }

  #setRange(from, length) {
    this.from = clamp(from, 0, take.frames - length);
    this.to = this.from + length;
    this.#onChange();
  }

  /** The playhead is an element over the canvas, so that playback redraws no curves. */
  drawPlayhead() {
    const { frame } = this.#player;
    const playhead = byId("playhead");
    playhead.style.transform = `translateX(${this.xOf(frame)}px)`;
    playhead.hidden = frame < this.from;
  }

  /** Draw everything but the playhead. */
  draw() {
    this.#layOut();
    const { context, width, height } = clearCanvas(this.canvas);
    const spanRows = [this.segmentRow, ...this.trackRows];
    for (const row of spanRows) drawRowName(context, row);
    for (const row of this.chartRows) drawLegend(context, row);

    context.save();
    context.beginPath();
    context.rect(GUTTER - 1, 0, width, height);
    context.clip();
    this.#drawRuler(context, height);
    this.#shadeLoop(context, height);
    for (const row of spanRows) this.#drawSpans(context, row);
    for (const row of this.chartRows) {
      const box = { left: GUTTER, top: row.top, width: this.#plotWidth, height: row.height };
      context.fillStyle = GRID_COLOUR;
      for (const share of [0, 0.5, 1]) context.fillRect(GUTTER, row.top + share * row.height, width, 1);
      drawCurves(context, row.content, this.from, this.to, box);
    }
    context.restore();
  }

  #drawRuler(context, height) {
    const isWideEnough = (seconds) => (seconds * take.fps) / this.framesPerPixel > MIN_TICK_SPACING;
    const tickSeconds = TICK_SECONDS.find(isWideEnough) ?? this.#visibleFrames / take.fps;
    const tickFrames = tickSeconds * take.fps;
    const firstTick = Math.ceil(this.from / tickFrames) * tickFrames;
    for (let frame = firstTick; frame < this.to; frame += tickFrames) {
      const x = this.xOf(frame);
      const time = formatTime(secondsAt(frame), tickSeconds < 1 ? 1 : 0);
      context.fillStyle = GRID_COLOUR;
      context.fillRect(x, 6, 1, height);
      context.fillStyle = FAINT_INK;
      context.fillText(fitWords(context, time, this.canvas.clientWidth - x - 5), x + 5, 14);
    }
  }

  #shadeLoop(context, height) {
    const { looped } = this.#player;
    if (!looped) return;
    const left = this.xOf(looped.start);
    context.fillStyle = LOOP_COLOUR;
    context.fillRect(left, 0, this.xOf(looped.end) - left, height);
  }

  #drawSpans(context, { top, height, content }) {
    const { spans, muted } = content;
    for (const span of spans) {
      if (span.end < this.from || span.start > this.to) continue;
      // A span that runs out of view is cut just beyond it, which hides the rounded corners.
      const left = Math.max(this.xOf(span.start), GUTTER - 8);
      const right = Math.min(this.xOf(span.end), this.canvas.clientWidth + 8);
      const width = right - left;
      const colour = content.colour ?? labelColour(span.colourLabel ?? span.label);
      context.fillStyle = muted ? colour + MUTED_ALPHA_HEX : colour;
      if (width < 6) {
        context.fillRect(left, top, Math.max(width - 0.5, 0.5), height);
        continue;
      }
      context.beginPath();
      context.roundRect(left + 1, top, width - 2, height, 4);
      context.fill();
      const textLeft = Math.max(left, GUTTER) + Math.min(7, width / 5);
      const room = Math.min(right, this.canvas.clientWidth) - textLeft - 2;
      context.fillStyle = muted ? INK : textColourOn(colour);
      context.fillText(fitWords(context, span.label, room), textLeft, top + height / 2 + 1);
    }
  }
}
