// The tracks below the segments. Repetitions and Effort belong to segments, so they follow edits.

import { take } from "./take.js";

const OTHER_SCALE_COLOUR = "#444444";

/**
 * Return the repetitions whose middles lie in a segment, cut at its edges. The segment keeps the
 * others too, so that they come back if its edge does.
 */
export function repetitionsOf(segment) {
  const isInside = ({ start, end }) => {
    const middle = Math.floor((start + end) / 2);
    return segment.start <= middle && middle < segment.end;
  };
  return (segment.repetitions ?? []).filter(isInside).map(({ start, end }) => ({
    start: Math.max(start, segment.start),
    end: Math.min(end, segment.end),
  }));
}

function repetitionSpans(segments) {
  return segments.flatMap((segment, segmentIndex) =>
    repetitionsOf(segment).map((repetition, index, all) => ({
      ...repetition,
      label: String(index + 1),
      colourLabel: segment.label,
      about: `Repetition ${index + 1} of ${all.length}`,
      segmentIndex,
      index,
    })),
  );
}

function effortSpans(segments) {
  return segments
    .filter((segment) => segment.effort)
    .map(({ start, end, label, effort }) => (
      { start, end, label: effort, colourLabel: label, about: `Effort: ${effort}` }
    ));
}

/** Return a track whose `spans` are computed once for each list of segments. */
function derivedTrack(name, editor, spansOf) {
  const spansBySegments = new WeakMap();
  return {
    name,
    muted: true,
    get spans() {
      const { segments } = editor;
      if (!spansBySegments.has(segments)) spansBySegments.set(segments, spansOf(segments));
      return spansBySegments.get(segments);
    },
  };
}

/** Return the tracks that have anything on them, each with a `name` and its present `spans`. */
export function createTracks(editor) {
  const repetitions = derivedTrack("Repetitions", editor, repetitionSpans);
  const effort = derivedTrack("Effort", editor, effortSpans);
  const reference = {
    name: "Reference",
    spans: take.reference.map((span) => ({ ...span, about: `Reference: ${span.label}` })),
  };
  const otherScales = take.otherScales.map(({ name, spans }) => ({
    name,
    muted: true,
    colour: OTHER_SCALE_COLOUR,
    spans: spans.map((span) => ({ ...span, label: "" })),
  }));
  const all = [repetitions, effort, reference, ...otherScales];
  return { repetitions, shown: () => all.filter((track) => track.spans.length) };
}
