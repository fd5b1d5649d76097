// The folder's panel: its takes with their states, and going from one to another.

import { appendElement, byId } from "viewer/dom.js";
import { address, get, post, takeId } from "./api.js";
import { ask, reporting, showNotice } from "./notice.js";

export class TakeList {
  #takes = [];
  #labels = [];
  #drawn = "";
  #whenSaved;
  #requestCount = 0;
  #latestAnswered = 0;
  #loading = null;

  /** @param {() => Promise<boolean>} whenSaved Waits for edits to be saved, and says if they are. */
  constructor(whenSaved) {
    this.#whenSaved = whenSaved;
    byId("previous").onclick = () => this.step(-1);
    byId("next").onclick = () => this.step(1);
    byId("show-rename").onclick = () => this.#askToRename();
    window.addEventListener("focus", () => this.refresh());
    this.refresh();
  }

  /** Fetch the takes' states. If the server does not answer, the list stays as it was. */
  refresh() {
    this.#loading = this.#load().catch(() => {});
    return this.#loading;
  }

  /** Go to the next take in the list (direction 1), or to the previous one (-1). */
  async step(direction) {
    await this.#loading;
    const neighbour = this.#takes[this.#position + direction];
    if (neighbour) await this.#go(neighbour.id);
  }

  /** Go to the first take after this one that is not corrected, starting again from the top. */
  async goToNextUncorrected() {
    await this.refresh();
    const onwards = [...this.#takes.slice(this.#position + 1), ...this.#takes];
    const next = onwards.find((take) => take.state !== "corrected" && take.id !== takeId);
    if (next) await this.#go(next.id);
    else showNotice("Every take is corrected.");
  }

  get #position() { return this.#takes.findIndex((take) => take.id === takeId); }

  async #go(id) {
    if (!(await this.#whenSaved())) return;
    // A long take is slow to read and cut, and this page stays until it has been.
    byId("tally").textContent = `Opening ${this.#takes.find((take) => take.id === id).name} …`;
    location.assign(address("/", { take: id }));
  }

  async #load() {
    const request = ++this.#requestCount;
    const { folder, takes, labels } = await get("/api/takes");
    if (request < this.#latestAnswered) return;
    this.#latestAnswered = request;
    // A take that is corrected on this page keeps its place, so that "next" still means the same.
    const index = takes.findIndex((take) => take.id === takeId);
    if (this.#position >= 0 && takes[index]?.state === "corrected") {
      const uncorrected = takes.filter((take) => take.state !== "corrected").length;
      const isLeadingList = this.#position <= uncorrected;
      if (isLeadingList) takes.splice(this.#position, 0, ...takes.splice(index, 1));
    }
    this.#takes = takes;
    this.#labels = labels;
    this.#draw(folder);
  }

  #draw(folder) {
    const takes = this.#takes;
    byId("show-rename").disabled = !this.#labels.length;
    const isFirstTime = !this.#drawn;
    const content = JSON.stringify(takes);
    if (content === this.#drawn) return;
    this.#drawn = content;

    const corrected = takes.filter((take) => take.state === "corrected").length;
    byId("folder").querySelector("h2").textContent = folder;
    byId("tally").textContent = `${corrected} of ${takes.length} corrected`;
    byId("previous").disabled = this.#position === 0;
    byId("next").disabled = this.#position === takes.length - 1;
    const list = byId("takes");
    const { scrollTop } = list;
    list.replaceChildren();
    for (const take of takes) this.#drawTake(appendElement(list, "li"), take);
    list.scrollTop = scrollTop;
    if (isFirstTime) list.children[this.#position]?.scrollIntoView({ block: "center" });
  }

  #drawTake(item, { id, name, state, confidence, problem }) {
    item.className = state;
    const link = appendElement(item, "a");
    appendElement(link, "span", name);
    const score = confidence === null ? "" : ` · match ${confidence.toFixed(2)}`;
    const detail = appendElement(link, "small", problem ? `${state} · failed` : state + score);
    detail.classList.toggle("failure", Boolean(problem));
    link.title = problem;
    link.href = address("/", { take: id });
    if (id === takeId) link.setAttribute("aria-current", "page");
    link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.#go(id);
    };
  }

  async #askToRename() {
    if (!(await this.#whenSaved())) return;
    await this.refresh();
    const dialog = byId("rename");
    const options = this.#labels.map((label) => new Option(label, label));
    dialog.querySelector("select").replaceChildren(...options);
    ask(dialog, reporting("Not all was renamed", async (fields) => {
      await post("/api/rename", { old: fields.old.value, new: fields.new.value });
      location.assign(address("/"));
    }));
  }
}
