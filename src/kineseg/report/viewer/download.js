// Saving segments as a label table.

import { take } from "./take.js";

// Tells spreadsheets that the file is UTF-8.
const BYTE_ORDER_MARK = "\ufeff";
const FORMULA_START = /^(?='*[=+\-@\t\r])/;
const URL_LIFETIME_MS = 60000;

/** Have the browser download the segments as `<stem>.labels.csv`. */
export function downloadLabels(segments) {
  const table = new Blob([toCsv(segments)], { type: "text/csv" });
  const url = URL.createObjectURL(table);
  const link = document.createElement("a");
  link.href = url;
  link.download = take.labelsName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(url), URL_LIFETIME_MS);
}

function toCsv(segments) {
  const header = "start_frame,end_frame,label";
  const rows = segments.map(({ start, end, label }) => `${start},${end},${quote(label || "unnamed")}`);
  return BYTE_ORDER_MARK + [header, ...rows, ""].join("\r\n");
}

/** A leading apostrophe keeps a spreadsheet from running a label as a formula. */
function quote(text) {
  const inert = text.replace(FORMULA_START, "'");
  return `"${inert.replaceAll('"', '""')}"`;
}
