// A button for each label, which gives it to the selected segment, as its number key does.

import { appendElement, byId } from "./dom.js";
import { labelColour, labels } from "./labels.js";

export const NUMBER_KEYS = 9;

/** @param commands From `createCommands`. */
export function drawLabelBar(commands) {
  const bar = byId("labels");
  bar.replaceChildren();
  labels.forEach((label, index) => {
    const button = appendElement(bar, "button");
    if (index < NUMBER_KEYS) appendElement(button, "kbd", String(index + 1));
    appendElement(button, "span", label);
    button.style.borderLeftColor = labelColour(label);
    button.title = "Give this label to the chosen segment";
    button.onclick = () => commands.giveLabel(index);
  });
}
