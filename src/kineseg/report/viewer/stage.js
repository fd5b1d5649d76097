// The stage: the body in three dimensions, or the channels around the playhead, with a caption.

import { OrbitCamera } from "./camera.js";
import { FAINT_INK, INK } from "./colours.js";
import { drawCurves, valueAt } from "./curves.js";
import { byId, clearCanvas } from "./dom.js";
import { labelColour } from "./labels.js";
import { clamp } from "./maths.js";
import { poseAt } from "./pose.js";
import { spanAt, take } from "./take.js";
import { formatValue } from "./text.js";

const SIDE_COLOURS = take.sideColours;
const SHADOW_COLOUR = "#e2e3e9";
const LINK_COLOUR = "#9aa0ac";
const CHANNEL_WINDOW_SECONDS = 4;
// In CSS pixels.
const READOUT = { width: 230, lineHeight: 16 };
// In body scales.
const FLOOR = { spacing: 0.5, reach: 2.5 };
const RADII = { joint: 0.011, head: 0.075, marker: 0.028, link: 0.016, bone: 0.024 };
const SHADOW_WIDTH = 0.05;

export class Stage {
  canvas = byId("stage");
  #camera = new OrbitCamera(take.body?.heading ?? 0, take.body?.isFigure);
  #player;
  #tracks;

  /**
   * @param tracks From `createTracks`.
   * @param {() => void} onChange Called when the camera has moved.
   */
  constructor(player, tracks, onChange) {
    this.#tracks = tracks;
    this.#player = player;
    const { canvas } = this;
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      this.#camera.orbit(event.movementX, event.movementY);
      onChange();
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.#camera.scroll(event.deltaY);
      onChange();
    }, { passive: false });
  }

  /** Draw the frame at the playhead. The floor takes the selected segment's colour. */
  draw() {
    const { frame, selected } = this.#player;
    const surface = clearCanvas(this.canvas);
    const floorColour = selected ? labelColour(selected.label) : FAINT_INK;
    if (take.body?.isFigure) drawFigure(surface, this.#camera, frame, floorColour);
    else if (take.body) drawPoints(surface, this.#camera, frame);
    else drawChannels(surface, frame);
    drawCaption(frame, selected, this.#tracks.shown());
  }
}

/** Name the selected segment, and what each other track holds at this frame. */
function drawCaption(frame, segment, tracks) {
  const [title, detail] = byId("now").children;
  const descriptions = tracks.map((track) => spanAt(track.spans, frame)?.about);
  title.textContent = segment?.label ?? "";
  detail.textContent = descriptions.filter(Boolean).join("\n");
}

function drawChannels({ context, width, height }, frame) {
  const halfWindow = (CHANNEL_WINDOW_SECONDS * take.fps) / 2;
  const [chart] = take.charts;
  const box = { left: 0, top: 70, width: Math.max(width - READOUT.width, 1), height: height - 90 };
  context.save();
  context.beginPath();
  context.rect(0, 0, box.width, height);
  context.clip();
  drawCurves(context, chart, frame - halfWindow, frame + halfWindow, box);
  context.restore();
  context.fillStyle = INK;
  context.fillRect(box.width / 2 - 1, 0, 2, height);
  drawReadout(context, chart, frame, box.width + 14, height);
}

/** List the channels that there is room for, each with its value at the playhead and its range. */
function drawReadout(context, chart, frame, left, height) {
  const room = Math.floor(height / READOUT.lineHeight) - 1;
  chart.curves.slice(0, room).forEach((curve, index) => {
    const format = (value) => (value === null ? "–" : formatValue(value, curve.high - curve.low));
    const range = chart.sharesScale ? "" : ` (${format(curve.low)} to ${format(curve.high)})`;
    const text = `${curve.name}: ${format(valueAt(chart, curve, frame))}${range}`;
    const y = (index + 1) * READOUT.lineHeight;
    context.fillStyle = curve.colour;
    context.fillRect(left, y - 1.5, 11, 3);
    context.fillStyle = INK;
    context.fillText(text, left + 16, y, READOUT.width - 36);
  });
}

/** Draw points that are not a body, such as a hand's, with the links between them. */
function drawPoints({ context, width, height }, camera, frame) {
  const { points, centre } = poseAt(frame);
  const project = camera.projection(centre, width, height);
  const projected = points.map((point) => point && project(point));
  for (const [first, second] of take.body.bones) {
    const from = projected[first];
    const to = projected[second];
    if (from && to) drawLine(context, from, to, LINK_COLOUR, (from.scale + to.scale) * RADII.link);
  }
  const markers = projected.filter(Boolean);
  for (const marker of markers) drawDot(context, marker, SIDE_COLOURS.centre, RADII.marker);
  if (!markers.length) {
    context.fillStyle = FAINT_INK;
    context.fillText("Not tracked", width / 2 - 32, height / 2);
  }
}

function drawFigure({ context, width, height }, camera, frame, floorColour) {
  const { points, centre } = poseAt(frame);
  const project = camera.projection(centre, width, height);
  drawFloor(context, project, centre, floorColour);

  const bones = take.body.bones.filter(([parent, child]) => points[parent] && points[child]);
  const shadowOf = ([x, , z]) => project([x, 0, z]);
  const shadowWidth = camera.scaleFor(width, height) * SHADOW_WIDTH;
  for (const [parent, child] of bones) {
    drawLine(context, shadowOf(points[parent]), shadowOf(points[child]), SHADOW_COLOUR, shadowWidth);
  }

  drawSkeleton(context, points.map((point) => point && project(point)), bones);
}

/** The grid stays in place, so travel shows while the camera follows the body. */
function drawFloor(context, project, centre, colour) {
  const { spacing, reach } = FLOOR;
  const half = spacing / 2;
  const middleX = Math.round(centre[0] / spacing) * spacing;
  const middleZ = Math.round(centre[2] / spacing) * spacing;
  for (let x = middleX - reach; x <= middleX + reach; x += spacing) {
    for (let z = middleZ - reach; z <= middleZ + reach; z += spacing) {
      const distance = Math.hypot(x - centre[0], z - centre[2]);
      context.globalAlpha = clamp(0.5 - distance / 4.6, 0, 1);
      drawLine(context, project([x - half, 0, z]), project([x + half, 0, z]), colour, 1);
      drawLine(context, project([x, 0, z - half]), project([x, 0, z + half]), colour, 1);
    }
  }
  context.globalAlpha = 1;
}

/** The painter's algorithm: far bones first, so that near ones cover them. */
function drawSkeleton(context, projected, bones) {
  const nearnessOf = ([parent, child]) => projected[parent].nearness + projected[child].nearness;
  const farToNear = [...bones].sort((a, b) => nearnessOf(a) - nearnessOf(b));
  for (const [parent, child, side] of farToNear) {
    const from = projected[parent];
    const to = projected[child];
    drawLine(context, from, to, SIDE_COLOURS[side], (from.scale + to.scale) * RADII.bone);
    if (side !== "centre") {
      drawDot(context, from, "#ffffff", RADII.joint);
      drawDot(context, to, "#ffffff", RADII.joint);
    }
    if (child === take.body.head) drawDot(context, to, SIDE_COLOURS.centre, RADII.head);
  }
}

/** Join two projected points; the width is in pixels. */
function drawLine(context, from, to, colour, width) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.lineCap = "round";
  context.beginPath();
  context.moveTo(from.x, from.y);
  context.lineTo(to.x, to.y);
  context.stroke();
}

/** Mark a projected point; the radius is in body scales. */
function drawDot(context, point, colour, radius) {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(point.x, point.y, radius * point.scale, 0, 2 * Math.PI);
  context.fill();
}
