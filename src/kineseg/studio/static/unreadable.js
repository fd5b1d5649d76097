// The entry point of the page of a take that cannot be read: the reason, and the folder's panel.

import { byId } from "viewer/dom.js";
import { ApplyPanel } from "./applying.js";
import { poll } from "./polling.js";
import { TakeList } from "./takes.js";

const nothingToSave = async () => true;
const takeList = new TakeList(nothingToSave);
const applyPanel = new ApplyPanel(takeList, nothingToSave);

byId("error").textContent = JSON.parse(byId("take").textContent).error;
document.addEventListener("keydown", (event) => {
  if (event.target.closest("dialog") || event.ctrlKey || event.metaKey) return;
  if (event.key === "n") takeList.step(1);
  if (event.key === "p") takeList.step(-1);
});
poll(() => ({ progress }) => applyPanel.update(progress));
