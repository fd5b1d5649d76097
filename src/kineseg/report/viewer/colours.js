// The colours of text on a canvas.

import { take } from "./take.js";

// As --ink and --faint in style.css, which a canvas cannot read.
export const INK = "#1e2330";
export const FAINT_INK = "#676d7c";

/** Return a colour for text that is legible on a label's colour. */
export function textColourOn(background) {
  return take.lightColours.includes(background) ? INK : "#ffffff";
}
