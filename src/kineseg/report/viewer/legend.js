// The timeline's gutter: the rows' names, and each chart's legend and scale.

import { FAINT_INK } from "./colours.js";
import { fitWords, formatValue, wrapWords } from "./text.js";

// In CSS pixels.
export const GUTTER = 156;
const LEFT_MARGIN = 12;
const SCALE_WIDTH = 44;
const LINE_HEIGHT = 14;
const NAME_WIDTH = GUTTER - LEFT_MARGIN - SCALE_WIDTH;

const MAX_LEGEND_ENTRIES = 6;

/** Return the height that a chart's title and legend need. */
export function legendHeight({ curves }) {
  return curves.length <= MAX_LEGEND_ENTRIES ? (curves.length + 1) * LINE_HEIGHT : 0;
}

export function drawRowName(context, { name, top, height }) {
  context.fillStyle = FAINT_INK;
  context.fillText(name, LEFT_MARGIN, top + height / 2);
}

/** Write a chart's title, the names of its curves if they are few, and its scale. */
export function drawLegend(context, row) {
  const { name, curves } = row.content;
  let y = row.top + 7;
  context.fillStyle = FAINT_INK;
  const mostLines = Math.floor(row.height / LINE_HEIGHT);
  for (const line of wrapWords(context, name, NAME_WIDTH).slice(0, mostLines)) {
    context.fillText(line, LEFT_MARGIN, y, NAME_WIDTH);
    y += LINE_HEIGHT;
  }
  if (curves.length > 1 && curves.length <= MAX_LEGEND_ENTRIES) {
    for (const curve of curves) {
      const width = NAME_WIDTH - 16;
      context.fillStyle = curve.colour;
      context.fillRect(LEFT_MARGIN, y - 1.5, 11, 3);
      context.fillStyle = FAINT_INK;
      // A name of one long word is squeezed, which still reads.
      context.fillText(fitWords(context, curve.name, width) || curve.name, LEFT_MARGIN + 16, y, width);
      y += LINE_HEIGHT;
    }
  }
  drawScale(context, row);
}

/** Curves in different units are each scaled to their own range, which the stage shows. */
function drawScale(context, { content, top, height }) {
  const [{ low, high }] = content.curves;
  const valueAt = (share) => formatValue(low + share * (high - low), high - low);
  const marks = content.sharesScale ? [valueAt(1), valueAt(0.5), valueAt(0)] : ["most", "", "least"];
  context.save();
  context.font = "10px system-ui, sans-serif";
  context.textAlign = "right";
  context.fillStyle = FAINT_INK;
  [top + 4, top + height / 2, top + height - 4].forEach((y, index) => {
    context.fillText(marks[index], GUTTER - 5, y, SCALE_WIDTH - 6);
  });
  context.restore();
}
