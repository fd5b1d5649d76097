// Playback, the controls and the keyboard.

const element = (id) => document.getElementById(id);

const player = {
  frame: 0,
  isPlaying: false,
  /** The span being looped; if it is one of the editor's, its place there. */
  span: null,
  index: -1,

  get looped() { return editor.segments[this.index] ?? this.span; },

  /** The segment that edits apply to: the looped one, or else that under the playhead. */
  get chosen() {
    if (editor.segments[this.index]) return this.index;
    return editor.segments.indexOf(spanAt(editor.segments, this.frame));
  },

  seek(frame) {
    this.frame = clamp(Math.round(frame), 0, take.frames - 1);
    const { looped } = this;
    if (looped && (this.frame < looped.start || this.frame > looped.end)) this.loop(null);
    timeline.follow(this.frame);
    refresh("frame");
  },

  loop(span) {
    this.index = editor.segments.indexOf(span);
    this.span = this.index < 0 ? span : null;
    if (span) {
      this.seek(span.start);
      this.play(true);
    }
    refresh("frame", "timeline");
  },

  play(isPlaying) {
    this.isPlaying = isPlaying;
    this.frame = Math.floor(this.frame);
    element("play").textContent = isPlaying ? "Pause" : "Play";
    refresh("frame");
  },

  advance(seconds) {
    const { start, end } = this.looped ?? { start: 0, end: take.frames };
    const here = Math.floor(this.frame);
    const frameSeconds = Math.max(secondsAt(here + 1) - secondsAt(here), 0.1 / take.fps);
    this.frame += (seconds * Number(element("speed").value)) / frameSeconds;
    if (this.frame >= end) this.frame = start;
    if (!timeline.drag) timeline.follow(this.frame);
  },
};

const stale = new Set();
let lastTick = null;

/** Redraw these parts at the next animation frame. */
function refresh(...parts) {
  if (!stale.size) requestAnimationFrame(tick);
  for (const part of parts) stale.add(part);
}

function tick(now) {
  if (player.isPlaying && lastTick !== null) player.advance(Math.min(now - lastTick, 100) / 1000);
  lastTick = player.isPlaying ? now : null;
  if (stale.has("list")) drawList();
  if (stale.has("timeline")) timeline.draw();
  drawFrame();
  stale.clear();
  if (player.isPlaying) refresh("frame");
}

const editor = new Editor(take.segments, () => refresh("list", "timeline"));
const timeline = new Timeline(element("timeline"), editor, player, () => refresh("timeline"));
const stage = new Stage(element("stage"), () => refresh("frame"));

function add(parent, tag, text) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function drawList() {
  element("segments").replaceChildren();
  for (const segment of editor.segments) {
    const item = add(element("segments"), "li", "");
    add(item, "time", `${secondsAt(segment.start).toFixed(1)}–${secondsAt(segment.end).toFixed(1)} s`);
    add(item, "strong", segment.label);
    add(item, "small", segment.about ?? "");
    item.style.borderColor = colourOf(segment.label);
    item.onclick = () => player.loop(segment);
  }
  element("undo").disabled = !editor.past.length;
  element("redo").disabled = !editor.future.length;
}

function drawFrame() {
  const { frame, chosen } = player;
  const segment = editor.segments[chosen];
  stage.draw(frame, segment ? colourOf(segment.label) : "#676d7c");
  element("playhead").style.transform = `translateX(${timeline.xOf(frame)}px)`;
  element("playhead").hidden = frame < timeline.from;
  element("clock").value = `${secondsAt(frame).toFixed(2)} s · frame ${Math.floor(frame)}`;
  const [title, detail] = element("now").children;
  title.textContent = segment?.label ?? "";
  const here = take.tracks.map((track) => spanAt(track.spans, frame)?.about);
  detail.textContent = here.filter(Boolean).join("\n");

  const [list, label] = [element("segments"), element("label")];
  const [marked, wanted] = [list.querySelector("[aria-current]"), list.children[chosen]];
  if (marked !== wanted) {
    marked?.removeAttribute("aria-current");
    wanted?.setAttribute("aria-current", "true");
    wanted?.scrollIntoView({ block: "nearest" });
  }
  if (document.activeElement !== label) label.value = segment?.label ?? "";
  label.disabled = element("remove").disabled = !segment;
  element("merge").disabled = !segment || chosen === editor.segments.length - 1;
}

/** Edits that renumber the segments end the loop, so that it never jumps to another. */
function edit(action) {
  action(player.chosen);
  player.loop(null);
}

function moveToPlayhead(edge) {
  if (player.chosen < 0) return;
  editor.remember();
  editor.moveEdge(player.chosen, edge, Math.floor(player.frame));
}

function loopNeighbour(step) {
  const next = editor.segments.findIndex((segment) => segment.start > player.frame);
  const fromGap = step > 0 ? next : (next < 0 ? editor.segments.length : next) - 1;
  const segment = editor.segments[player.chosen < 0 ? fromGap : player.chosen + step];
  if (segment) player.loop(segment);
}

function nudge(direction, event) {
  player.play(false);
  player.seek(player.frame + direction * (event.shiftKey ? take.fps : 1));
}

const actions = {
  play: () => player.play(!player.isPlaying),
  split: () => edit(() => editor.split(Math.floor(player.frame))),
  merge: () => edit((index) => index >= 0 && editor.merge(index)),
  remove: () => edit((index) => index >= 0 && editor.remove(index)),
  undo: () => edit(() => editor.undo()),
  redo: () => edit(() => editor.redo()),
  "zoom-in": () => timeline.zoom(0.5, player.frame),
  "zoom-out": () => timeline.zoom(2, player.frame),
  download() {
    const href = URL.createObjectURL(new Blob([editor.toCsv()], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: take.labelsName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    editor.saved = editor.segments;
  },
};
for (const [id, action] of Object.entries(actions)) element(id).onclick = action;

const keys = {
  " ": actions.play,
  s: actions.split,
  m: actions.merge,
  delete: actions.remove,
  r: () => element("label").select(),
  "[": () => moveToPlayhead("start"),
  "]": () => moveToPlayhead("end"),
  arrowleft: (event) => nudge(-1, event),
  arrowright: (event) => nudge(1, event),
  arrowup: () => loopNeighbour(-1),
  arrowdown: () => loopNeighbour(1),
  home: () => player.seek(0),
  end: () => player.seek(take.frames),
  escape: () => player.loop(null),
  "+": actions["zoom-in"],
  "=": actions["zoom-in"],
  "-": actions["zoom-out"],
  0: () => timeline.zoom(Infinity, 0),
};
const controlKeys = {
  z: (event) => (event.shiftKey ? actions.redo() : actions.undo()),
  y: actions.redo,
  s: actions.download,
};

document.addEventListener("keydown", (event) => {
  if (event.target.matches("input, select")) {
    if (event.key === "Escape") element("label").value = "";
    if (["Enter", "Escape"].includes(event.key)) event.target.blur();
    return;
  }
  const hasControl = (event.ctrlKey && !event.altKey) || event.metaKey;
  const action = (hasControl ? controlKeys : keys)[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action(event);
});

// The playhead may have moved on by the time that the name is typed.
let renaming = -1;
element("label").onfocus = () => (renaming = player.chosen);
element("label").onblur = (event) => {
  if (editor.segments[renaming]) editor.rename(renaming, event.target.value);
  refresh("frame");
};
window.addEventListener("resize", () => refresh("timeline"));
window.addEventListener("beforeunload", (event) => {
  if (editor.segments !== editor.saved) event.preventDefault();
});

element("facts").textContent = take.facts;
element("notes").hidden = !take.notes.length;
for (const note of take.notes) add(element("notes"), "p", note);
for (const label of take.labelOrder) colourOf(label);
refresh("list", "timeline");
