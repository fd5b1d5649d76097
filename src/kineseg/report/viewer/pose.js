// The body's points at any frame. Positions are [x, y, z] in body scales, with Y up.

import { take } from "./take.js";

const MISSING_OFFSET = -32768;
const AXES = [0, 1, 2];

/**
 * Interpolate linearly between the stored samples.
 * @param {number} frame May be fractional.
 * @returns {{points: (number[] | null)[], centre: number[]}} A missing point is null.
 */
export function poseAt(frame) {
  const { offsets, centres, count, step, resolution } = take.body;
  const lastSample = centres.length / 3 - 1;
  const before = Math.min(Math.floor(frame / step), lastSample);
  const after = Math.min(before + 1, lastSample);
  const fraction = frame / step - before;

  /** Read one point from a flat (samples, pointCount, 3) array. */
  function interpolate(values, pointCount, point) {
    return AXES.map((axis) => {
      const from = values[3 * (before * pointCount + point) + axis];
      const to = values[3 * (after * pointCount + point) + axis];
      if (from === MISSING_OFFSET || to === MISSING_OFFSET) return NaN;
      return from + (to - from) * fraction;
    });
  }

  const centre = interpolate(centres, 1, 0);
  const points = Array.from({ length: count }, (_, point) => {
    const offset = interpolate(offsets, count, point);
    if (Number.isNaN(offset[0])) return null;
    return AXES.map((axis) => centre[axis] + offset[axis] * resolution);
  });
  return { points, centre };
}
