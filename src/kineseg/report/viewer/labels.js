// The labels in use, in a stable order. It gives each its colour and number key.

import { take } from "./take.js";

const fixedColours = new Map(take.fixedColours);

/** Starts in the order of the plots, so that the page and they agree. */
export const labels = [...new Set(take.labelOrder)];

// Those of other takes and of the reference stay, even when no segment has them.
const lastingLabels = new Set([
  ...(take.lastingLabels ?? []),
  ...take.reference.map((span) => span.label),
]);

/** Update the labels after an edit. A new label takes the place of one that is no longer used. */
export function updateLabels(segments) {
  const used = new Set(segments.map((segment) => segment.label));
  const isFree = (label) => !used.has(label) && !lastingLabels.has(label) && !fixedColours.has(label);
  for (const label of used) {
    if (labels.includes(label)) continue;
    const place = fixedColours.has(label) ? -1 : labels.findIndex(isFree);
    if (place < 0) labels.push(label);
    else labels[place] = label;
  }
}

export function labelColour(label) {
  if (fixedColours.has(label)) return fixedColours.get(label);
  const index = labels.filter((other) => !fixedColours.has(other)).indexOf(label);
  return take.colours[Math.max(index, 0) % take.colours.length];
}
