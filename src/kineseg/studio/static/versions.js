// The dialog of a take's earlier versions. Restoring one is an edit like any other.

import { appendElement, byId } from "viewer/dom.js";
import { plural } from "viewer/text.js";
import { get } from "./api.js";
import { reporting } from "./notice.js";

const LISTED_LABELS = 8;

export function setUpVersions(editor, player, saver) {
  const dialog = byId("versions");

  const restore = reporting("Not restored", async (name) => {
    const { segments } = await get("/api/version", { name });
    player.loop(null);
    editor.replace(segments);
  });

  byId("show-versions").onclick = reporting("No versions", async () => {
    await saver.whenSaved();
    const { versions } = await get("/api/versions");
    dialog.querySelector("p").textContent = versions.length
      ? "Each is the label table as it was until that time."
      : "None yet. Each save keeps the table that it replaces.";
    const list = dialog.querySelector("ol");
    list.replaceChildren();
    for (const { name, replaced, labels } of versions) {
      const item = appendElement(list, "li");
      const text = appendElement(item, "span", new Date(replaced).toLocaleString());
      appendElement(text, "small", describe(labels));
      appendElement(item, "button", "Restore").onclick = () => restore(name);
    }
    dialog.showModal();
  });
}

function describe(labels) {
  if (!labels) return "A faulty table";
  const distinct = [...new Set(labels)];
  const rest = distinct.length > LISTED_LABELS ? ", …" : "";
  return `${plural(labels.length, "segment")}: ${distinct.slice(0, LISTED_LABELS).join(", ")}${rest}`;
}
