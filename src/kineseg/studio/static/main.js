// The entry point of a take's page: the viewer, with the studio's panels around it.

import { appendElement, byId } from "viewer/dom.js";
import { editor, onRender, player, shortcuts, toolbar } from "viewer/main.js";
import { take } from "viewer/take.js";
import { address } from "./api.js";
import { ApplyPanel } from "./applying.js";
import { setUpExport } from "./exporting.js";
import { showNotice } from "./notice.js";
import { poll } from "./polling.js";
import { createAnnotator, setUpRecutting } from "./recutting.js";
import { Saver } from "./saver.js";
import { TakeList } from "./takes.js";
import { setUpVersions } from "./versions.js";
import { setUpVideo } from "./video.js";

const KEYS = { A: "Accept, and go on", "N P": "The next or previous take", "F C": "Finer or coarser" };

const annotate = createAnnotator(editor);
const saver = new Saver(editor, (segments) => {
  takeList.refresh();
  annotate(segments);
});
const whenSaved = () => saver.whenSaved();
const takeList = new TakeList(whenSaved);
const applyPanel = new ApplyPanel(takeList, whenSaved);
let runSeen = take.studio.run;

async function accept() {
  if (await saver.save()) await takeList.goToNextUncorrected();
}

/** Offer the suggestion that a run has made since this page was opened. */
function noticeSuggestion({ run, is_running: isRunning, error }) {
  if (isRunning || run === runSeen) return;
  runSeen = run;
  if (error || saver.isCorrected || !saver.isSettled) return;
  showNotice("There may be a newer suggestion for this take.", {
    "Show it": () => location.assign(address("/")),
    "Not now"() {},
  });
}

function setUpKeys() {
  const buttons = { a: "accept", n: "next", p: "previous", f: "finer", c: "coarser" };
  for (const [key, id] of Object.entries(buttons)) {
    // A key that is held down must not accept take after take.
    shortcuts[key] = (event) => event.repeat || byId(id).click();
  }
  const help = document.querySelector("aside dl");
  for (const [key, meaning] of Object.entries(KEYS)) {
    appendElement(help, "dt", key);
    appendElement(help, "dd", meaning);
  }
}

byId("accept").onclick = accept;
setUpKeys();
setUpRecutting(editor, player, saver);
setUpVersions(editor, player, saver);
setUpExport(editor);
if (take.studio.hasVideo) onRender(setUpVideo(player, toolbar));

if (take.studio.problem) {
  showNotice(`Your labels cannot be shown, and are left as they are. ${take.studio.problem}`);
} else if (take.studio.hasReference) {
  showNotice("This take has labels of your own, shown as a reference.", {
    "Edit those instead": () => saver.openFile(),
    OK() {},
  });
}

poll(() => {
  const checkRevision = saver.watch();
  return ({ progress, revision }) => {
    applyPanel.update(progress);
    noticeSuggestion(progress);
    checkRevision(revision);
  };
});
