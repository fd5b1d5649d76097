// "Apply to the rest": its button and its progress.

import { byId } from "viewer/dom.js";
import { plural } from "viewer/text.js";
import { post } from "./api.js";
import { reporting } from "./notice.js";

export class ApplyPanel {
  #progress = null;
  #takeList;

  /**
   * @param {import("./takes.js").TakeList} takeList Refreshed as suggestions come in.
   * @param {() => Promise<boolean>} whenSaved Waits for edits to be saved, and says if they are.
   */
  constructor(takeList, whenSaved) {
    this.#takeList = takeList;
    byId("apply").onclick = reporting("Not applied", async () => {
      if (this.#progress?.is_running) return post("/api/stop");
      if (!(await whenSaved())) return;
      await post("/api/apply");
      this.#draw({ is_running: true, done: 0 });
    });
  }

  /** Take in a `Progress` of `studio/applying.py`. */
  update(progress) {
    const hasChanged = JSON.stringify(progress) !== JSON.stringify(this.#progress);
    if (hasChanged && progress.run) this.#takeList.refresh();
    this.#draw(progress);
  }

  #draw(progress) {
    this.#progress = progress;
    const bar = byId("progress");
    bar.hidden = !progress.is_running;
    if (progress.done) bar.value = progress.done / progress.total;
    else bar.removeAttribute("value");
    byId("apply").textContent = progress.is_running ? "Stop" : "Apply to the rest";
    byId("applying").textContent = describe(progress);
  }
}

function describe({ run, is_running: isRunning, done, failed, total, error }) {
  if (isRunning) return done ? `Labelled ${done} of ${total}` : "Learning from your takes";
  if (error) return `Stopped: ${error}`;
  if (!run) return "";
  const failures = failed ? `; ${failed} failed` : "";
  return `Suggested labels for ${plural(done - failed, "take")}${failures}.`;
}
