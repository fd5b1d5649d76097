// The recording and its segments, as the page carries them. `report/pages/payload.py` describes
// each field. Times are frames of the source file: 0-based, end excluded.

/** @typedef {{start: number, end: number, label: string, about?: string}} Span */
// A segment is a Span with `effort`, `repetitions` and `hasPlacedRepetitions` too.

function decode(base64, TypedArray) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new TypedArray(bytes.buffer);
}

function parse(json) {
  const payload = JSON.parse(json);
  for (const chart of payload.charts) {
    for (const curve of chart.curves) curve.levels = decode(curve.levels, Uint8Array);
  }
  if (payload.body) {
    payload.body.offsets = decode(payload.body.offsets, Int16Array);
    payload.body.centres = decode(payload.body.centres, Float32Array);
  }
  if (payload.times) payload.times = decode(payload.times, Float32Array);
  return payload;
}

export const take = parse(document.getElementById("take").textContent);

/** Return a frame's time in seconds, by the time stamps if the recording has any. */
export function secondsAt(frame) {
  if (!take.times) return frame / take.fps;
  if (frame < take.frames) return take.times[Math.floor(frame)];
  return take.times.at(-1) + 1 / take.fps;
}

/** Return the first of the spans that holds a frame, or undefined. */
export function spanAt(spans, frame) {
  return spans.find((span) => span.start <= frame && frame < span.end);
}
