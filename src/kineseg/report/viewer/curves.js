// Line charts, for the timeline and the stage.

// Samples are quantised to a byte.
const TOP_LEVEL = 254;
const MISSING_LEVEL = 255;

/**
 * Draw a chart's curves. A pixel that holds many samples shows their min-max envelope.
 * @param {CanvasRenderingContext2D} context
 * @param chart One of `take.charts`.
 * @param {number} from The frame at the box's left edge.
 * @param {number} to The frame at its right edge.
 * @param {{left: number, top: number, width: number, height: number}} box In CSS pixels.
 */
export function drawCurves(context, chart, from, to, box) {
  const firstSample = Math.max(0, Math.floor(from / chart.step));
  const samplesPerPixel = Math.max(1, Math.floor((to - from) / chart.step / box.width));
  const xOf = (sample) => box.left + ((sample * chart.step - from) / (to - from)) * box.width;
  const yOf = (level) => box.top + box.height * (1 - level / TOP_LEVEL);
  context.lineWidth = 1.2;
  context.lineJoin = "round";
  chart.curves.forEach(({ levels, colour }) => {
    const endSample = Math.min(levels.length, Math.ceil(to / chart.step) + 1);
    let isAfterGap = true;
    context.strokeStyle = colour;
    context.beginPath();
    for (let sample = firstSample; sample < endSample; sample += samplesPerPixel) {
      const range = levelRange(levels, sample, Math.min(sample + samplesPerPixel, endSample));
      if (range) {
        const x = xOf(sample);
        if (isAfterGap) context.moveTo(x, yOf(range.low));
        else context.lineTo(x, yOf(range.low));
        context.lineTo(x, yOf(range.high));
      }
      isAfterGap = !range;
    }
    context.stroke();
  });
}

/** Return a curve's value at a frame, in its own units, or null if it is missing. */
export function valueAt(chart, { levels, low, high }, frame) {
  const level = levels[Math.floor(frame / chart.step)] ?? MISSING_LEVEL;
  return level === MISSING_LEVEL ? null : low + (level / TOP_LEVEL) * (high - low);
}

/** Return the lowest and highest level in a run of samples, or null if all are missing. */
function levelRange(levels, start, end) {
  let low = Infinity;
  let high = -Infinity;
  for (let i = start; i < end; i++) {
    if (levels[i] === MISSING_LEVEL) continue;
    low = Math.min(low, levels[i]);
    high = Math.max(high, levels[i]);
  }
  return low <= high ? { low, high } : null;
}
