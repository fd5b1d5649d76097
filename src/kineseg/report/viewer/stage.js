// The stage: the body in three dimensions, or the channels around the playhead, with a caption.

import { OrbitCamera } from "./camera.js";
import { FAINT_INK, INK, labelColour } from "./colours.js";
import { drawCurves } from "./curves.js";
import { byId, clearCanvas } from "./dom.js";
import { clamp } from "./maths.js";
import { poseAt } from "./pose.js";
import { spanAt, take } from "./take.js";

const SIDE_COLOURS = { left: "#0072b2", right: "#d55e00", centre: "#39404f" };
const SHADOW_COLOUR = "#e2e3e9";
const CHANNEL_WINDOW_SECONDS = 4;
// In body scales.
const FLOOR = { spacing: 0.5, reach: 2.5 };
const RADII = { joint: 0.011, head: 0.075, marker: 0.025, bone: 0.024 };
const SHADOW_WIDTH = 0.05;

export class Stage {
  canvas = byId("stage");
  #camera = new OrbitCamera(take.body?.heading ?? 0);
  #player;

  /** @param {() => void} onChange Called when the camera has moved. */
  constructor(player, onChange) {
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
    if (take.body) drawBody(surface, this.#camera, frame, floorColour);
    else drawChannels(surface, frame);
    drawCaption(frame, selected);
  }
}

/** Name the selected segment, and what each other track holds at this frame. */
function drawCaption(frame, segment) {
  const [title, detail] = byId("now").children;
  const descriptions = take.tracks.map((track) => spanAt(track.spans, frame)?.about);
  title.textContent = segment?.label ?? "";
  detail.textContent = descriptions.filter(Boolean).join("\n");
}

function drawChannels({ context, width, height }, frame) {
  const halfWindow = (CHANNEL_WINDOW_SECONDS * take.fps) / 2;
  const box = { left: 0, top: 70, width, height: height - 90 };
  drawCurves(context, take.charts[0], frame - halfWindow, frame + halfWindow, box);
  context.fillStyle = INK;
  context.fillRect(width / 2 - 1, 0, 2, height);
}

function drawBody({ context, width, height }, camera, frame, floorColour) {
  const { points, centre } = poseAt(frame);
  const project = camera.projection(centre, width, height);
  drawFloor(context, project, centre, floorColour);

  const bones = take.body.bones.filter(([parent, child]) => points[parent] && points[child]);
  const shadowOf = ([x, , z]) => project([x, 0, z]);
  const shadowWidth = camera.scaleFor(width, height) * SHADOW_WIDTH;
  for (const [parent, child] of bones) {
    drawLine(context, shadowOf(points[parent]), shadowOf(points[child]), SHADOW_COLOUR, shadowWidth);
  }

  const projected = points.map((point) => point && project(point));
  if (take.body.bones.length) {
    drawSkeleton(context, projected, bones);
  } else {
    const markers = projected.filter(Boolean);
    for (const marker of markers) drawDot(context, marker, SIDE_COLOURS.left, RADII.marker);
  }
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
