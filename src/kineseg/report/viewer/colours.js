// The colours of labels, curves and text.

import { take } from "./take.js";

// As --ink and --faint in style.css, which a canvas cannot read.
export const INK = "#1e2330";
export const FAINT_INK = "#676d7c";

const fixedColours = new Map(take.fixedColours);
const labelColours = new Map();

/** A label keeps the colour that it first got, so that an edit recolours nothing else. */
export function labelColour(label) {
  if (fixedColours.has(label)) return fixedColours.get(label);
  if (!labelColours.has(label)) {
    labelColours.set(label, take.colours[labelColours.size % take.colours.length]);
  }
  return labelColours.get(label);
}

export function curveColour(index) {
  return take.curveColours[index % take.curveColours.length];
}

/** Return a colour for text that is legible on a label's colour. */
export function textColourOn(background) {
  return take.lightColours.includes(background) ? INK : "#ffffff";
}

// Assigned before any drawing, so that the page and the plots agree.
for (const label of take.labelOrder) labelColour(label);
