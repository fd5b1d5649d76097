// The header: facts about the recording, and the download button.

import { byId } from "./dom.js";
import { take } from "./take.js";

/** @param commands From `createCommands`. */
export function setUpHeader(commands) {
  byId("facts").textContent = take.facts;
  byId("download").onclick = commands.download;
}
