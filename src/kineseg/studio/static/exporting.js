// The dialog that exports what is on the page, as a download.

import { byId } from "viewer/dom.js";
import { asCorrection, downloadFile } from "viewer/download.js";
import { take } from "viewer/take.js";
import { postForResponse } from "./api.js";
import { ask, reporting } from "./notice.js";

export function setUpExport(editor) {
  const button = byId("show-export");

  const download = reporting("Not exported", async (fields) => {
    const message = { segments: editor.segments.map(asCorrection), level: fields.level.value };
    for (const kind of ["clips", "eaf", "gif", "html"]) message[kind] = fields[kind].checked;
    button.disabled = true;
    try {
      const response = await postForResponse("/api/export", message);
      downloadFile(await response.blob(), take.labelsName.replace(/\.labels\.csv$/, ".zip"));
    } finally {
      button.disabled = false;
    }
  });

  button.onclick = () => ask(byId("export"), download);
}
