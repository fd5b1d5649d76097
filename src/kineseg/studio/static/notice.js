// One message at a time over the stage, with buttons for what can be done about it.

import { appendElement, byId } from "viewer/dom.js";

const notice = byId("notice");

/** @param {Object<string, () => void>} choices What each button does, by its text. */
export function showNotice(text, choices = { OK() {} }) {
  const [paragraph, buttons] = notice.children;
  paragraph.textContent = text;
  buttons.replaceChildren();
  for (const [name, action] of Object.entries(choices)) {
    appendElement(buttons, "button", name).onclick = () => {
      hideNotice();
      action();
    };
  }
  notice.hidden = false;
}

export function hideNotice() { notice.hidden = true; }

/** Wrap an async action so that its failure is shown, after a few words that say what failed. */
export function reporting(failure, action) {
  return (...parameters) => action(...parameters).catch((error) => {
    showNotice(`${failure}: ${error.message}`);
  });
}

/** Show a dialog, and run an action on its form if it is closed with the button that goes ahead. */
export function ask(dialog, action) {
  const form = dialog.querySelector("form");
  form.onsubmit = (event) => {
    if (event.submitter.value === "go") action(form.elements);
  };
  dialog.showModal();
}
