// Saving segments as a table of corrections, which `io/annotations/corrections.py` reads.

import { take } from "./take.js";
import { repetitionsOf } from "./tracks.js";

// Tells spreadsheets that the file is UTF-8.
const BYTE_ORDER_MARK = "\ufeff";
const FORMULA_START = /^(?='*[=+\-@\t\r])/;
const URL_LIFETIME_MS = 60000;

/** Have the browser download the segments as `<stem>.labels.csv`. */
export function downloadLabels(segments) {
  downloadFile(new Blob([toCsv(segments)], { type: "text/csv" }), take.labelsName);
}

/** Have the browser download a blob under a name. */
export function downloadFile(blob, name) {
  const url = URL.createObjectURL(blob);
  const link = document.createElement("a");
  link.href = url;
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(url), URL_LIFETIME_MS);
}

/** Return a segment's editable fields: its frames, its label, and any placed repetitions. */
export function asCorrection(segment) {
  const { start, end, label, hasPlacedRepetitions } = segment;
  const repetitions = hasPlacedRepetitions ? repetitionsOf(segment) : [];
  return { start, end, label: label || "unnamed", repetitions };
}

function toCsv(segments) {
  const header = "start_frame,end_frame,label,corrected,repetition_frames";
  const rows = segments.map(asCorrection).map(({ start, end, label, repetitions }) => {
    const placed = repetitions.map((repetition) => `${repetition.start}..${repetition.end}`);
    return [start, end, quote(label), "yes", placed.join(" ")].join(",");
  });
  return BYTE_ORDER_MARK + [header, ...rows, ""].join("\r\n");
}

/** A leading apostrophe keeps a spreadsheet from running a label as a formula. */
function quote(text) {
  const inert = text.replace(FORMULA_START, "'");
  return `"${inert.replaceAll('"', '""')}"`;
}
