// What the server works out for the editor: fresh repetitions and Effort, and finer or coarser cuts.

import { byId } from "viewer/dom.js";
import { asCorrection } from "viewer/download.js";
import { take } from "viewer/take.js";
import { post } from "./api.js";
import { reporting, showNotice } from "./notice.js";

/** Return a function that has saved segments counted, measured and rated again. */
export function createAnnotator(editor) {
  let latest = null;
  let isBusy = false;
  return reporting("Repetitions and Effort are not up to date", async (segments) => {
    latest = segments;
    if (isBusy) return;
    isBusy = true;
    try {
      // Edits that are overtaken while the server works are passed over.
      while (latest) {
        const asked = latest;
        latest = null;
        const answer = await post("/api/describe", { segments: asked.map(asCorrection) });
        if (editor.segments === asked) editor.refresh(answer.segments);
      }
    } catch (error) {
      // If the server is away, saving says so, and that matters more.
      if (error.status) throw error;
    } finally {
      isBusy = false;
    }
  });
}

/** Set up the buttons for finer and coarser cuts, which undo takes back. */
export function setUpRecutting(editor, player, saver) {
  let { detail } = take.studio;
  const buttons = [byId("finer"), byId("coarser")];
  const cutsOf = (segments) => JSON.stringify(segments.map(asCorrection));

  async function recut(finer) {
    const shown = editor.segments;
    const keepNames = saver.isCorrected || take.studio.state === "suggested";
    const message = { segments: shown.map(asCorrection), detail, finer, keepNames };
    for (const button of buttons) button.disabled = true;
    const answer = await post("/api/recut", message).finally(() => {
      for (const button of buttons) button.disabled = false;
    });
    if (cutsOf(editor.segments) !== cutsOf(shown)) {
      showNotice("You edited the take meanwhile, so its cuts are left as they are.");
    } else if (!answer.segments) {
      showNotice(`There is no ${finer ? "finer" : "coarser"} way to cut this take.`);
    } else {
      detail = answer.detail;
      saver.markSuggested(answer.segments);
      player.loop(null);
      editor.replace(answer.segments);
    }
  }

  byId("finer").onclick = reporting("Not cut again", () => recut(true));
  byId("coarser").onclick = reporting("Not cut again", () => recut(false));
  byId("zoom-out").before(byId("recutting"));
}
