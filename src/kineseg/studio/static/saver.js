// Saves every edit at once, one request at a time, and never over a change made elsewhere.

import { byId } from "viewer/dom.js";
import { asCorrection } from "viewer/download.js";
import { labels } from "viewer/labels.js";
import { take } from "viewer/take.js";
import { address, post } from "./api.js";
import { hideNotice, showNotice } from "./notice.js";

const CONFLICT = 409;
const RETRY_MS = 3000;

export class Saver {
  /** Whether the take's label table holds corrections. Until then, suggestions are not saved. */
  isCorrected = take.studio.state === "corrected";

  // The revision that a save may replace, and the last one that was seen on disk.
  #base = take.studio.base;
  #seen = take.studio.revision;
  #suggestions = new WeakSet();
  #pending = null;
  #sending = null;
  #requestCount = 0;
  #failure = "";
  #editor;
  #onSaved;

  /** @param {(segments: object[]) => void} onSaved Called when the latest edit is on disk. */
  constructor(editor, onSaved) {
    this.#editor = editor;
    this.#onSaved = onSaved;
    this.markSuggested(editor.segments);
    editor.onEdit(() => {
      const isStillSuggested = !this.isCorrected && this.#suggestions.has(editor.segments);
      if (isStillSuggested && this.isSettled) editor.markSaved();
      else this.save();
    });
    this.#draw();
  }

  get isSettled() { return !this.#pending && !this.#sending; }

  /** Note that a list of segments is the machine's, so showing it corrects nothing. */
  markSuggested(segments) { this.#suggestions.add(segments); }

  /** Save the editor's segments, and resolve to whether they are on disk. */
  save() {
    this.#pending = this.#editor.segments;
    return this.whenSaved();
  }

  /** Resolve to whether every edit is on disk, once that is known. */
  async whenSaved() {
    while (this.#pending || this.#sending) {
      this.#sending ??= this.#send().finally(() => {
        this.#sending = null;
        this.#draw();
      });
      this.#draw();
      if (!(await this.#sending)) return false;
    }
    return true;
  }

  /** Return a function that takes the table's revision from a request that starts now. */
  watch() {
    const count = this.#requestCount;
    const wasSending = Boolean(this.#sending);
    return (revision) => {
      const mayBeOurs = wasSending || count !== this.#requestCount;
      if (!mayBeOurs && revision !== null && revision !== this.#seen) this.#showConflict(revision);
    };
  }

  /** Drop any unsaved edits, and open the labels that are on disk. */
  openFile() {
    this.#editor.markSaved();
    location.assign(address("/", { reference: "" }));
  }

  async #send() {
    const segments = this.#pending;
    this.#requestCount++;
    try {
      const message = { base: this.#base, segments: segments.map(asCorrection), labels };
      const { revision } = await post("/api/save", message);
      this.#base = this.#seen = revision;
    } catch (error) {
      this.#fail(error);
      return false;
    }
    if (this.#failure) hideNotice();
    this.#failure = "";
    this.isCorrected = true;
    this.#editor.markSaved(segments);
    if (this.#pending === segments) {
      this.#pending = null;
      this.#onSaved(segments);
    }
    return true;
  }

  #fail({ message, status, revision }) {
    this.#failure = message;
    if (status === CONFLICT) return this.#showConflict(revision);
    showNotice(`Your last edits are not saved. ${message}`, {
      "Try again": () => this.whenSaved(),
      "Download labels": () => byId("download").click(),
    });
    const isUnreachable = status === undefined;
    if (isUnreachable) this.#retryLater();
  }

  #retryLater() {
    const count = this.#requestCount;
    setTimeout(() => count === this.#requestCount && this.whenSaved(), RETRY_MS);
  }

  #showConflict(revision) {
    this.#seen = revision;
    const wasThereAlready = revision === take.studio.revision && revision !== take.studio.base;
    let cause = "was changed in another tab or program";
    if (wasThereAlready) cause = "holds other labels than those you are editing";
    else if (!revision) cause = "was removed";
    showNotice(`${take.labelsName} ${cause}. A file that you replace is kept under Versions.`, {
      "Open what is on disk": () => this.openFile(),
      "Replace it with these": () => {
        this.#base = revision;
        this.save();
      },
    });
  }

  #draw() {
    let text = this.isCorrected ? "Saved" : "Not corrected yet";
    if (this.#pending) text = this.#failure ? "Not saved" : "Saving";
    const output = byId("saving");
    output.value = text;
    output.classList.toggle("failure", Boolean(this.#pending && this.#failure));
  }
}
