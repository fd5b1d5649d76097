// The body in three dimensions, or the channels around the playhead. Y is up, in body scales.

const MISSING = -32768;
const SIDE_COLOURS = { left: "#0072b2", right: "#d55e00", centre: "#39404f" };
const CHANNEL_WINDOW_SECONDS = 4;

class Stage {
  constructor(canvas, onChange) {
    this.canvas = canvas;
    this.yaw = (take.body?.heading ?? 0) + 0.6;
    this.pitch = 0.22;
    this.zoom = 1;
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      this.yaw -= event.movementX / 150;
      this.pitch = clamp(this.pitch + event.movementY / 200, -0.3, 1.45);
      onChange();
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom = clamp(this.zoom * Math.exp(-event.deltaY / 600), 0.3, 4);
      onChange();
    }, { passive: false });
  }

  draw(frame, colour) {
    const surface = freshContext(this.canvas);
    if (take.body) this.#drawBody(surface, frame, colour);
    else this.#drawChannels(surface, frame);
  }

  #drawChannels({ pen, width, height }, frame) {
    const reach = (CHANNEL_WINDOW_SECONDS * take.fps) / 2;
    const box = { left: 0, top: 70, width, height: height - 90 };
    drawCurves(pen, take.charts[0], frame - reach, frame + reach, box);
    pen.fillStyle = "#1e2330";
    pen.fillRect(width / 2 - 1, 0, 2, height);
  }

  #drawBody({ pen, width, height }, frame, colour) {
    const { bones, head } = take.body;
    const { points, centre } = poseAt(frame);
    const unit = Math.min(width, height) * 0.5 * this.zoom;
    const [sinYaw, cosYaw] = [Math.sin(this.yaw), Math.cos(this.yaw)];
    const [sinPitch, cosPitch] = [Math.sin(this.pitch), Math.cos(this.pitch)];
    const project = ([px, py, pz]) => {
      const [x, y, z] = [px - centre[0], py - 0.72, pz - centre[2]];
      const towards = x * sinYaw + z * cosYaw;
      const near = towards * cosPitch + y * sinPitch;
      const size = (unit * 6) / Math.max(6 - near, 0.5);
      const rise = y * cosPitch - towards * sinPitch;
      return { x: width / 2 + (x * cosYaw - z * sinYaw) * size, y: height / 2 - rise * size, near, size };
    };
    const line = (a, b, style, thickness) => {
      Object.assign(pen, { strokeStyle: style, lineWidth: thickness, lineCap: "round" });
      pen.beginPath();
      pen.moveTo(a.x, a.y);
      pen.lineTo(b.x, b.y);
      pen.stroke();
    };
    const dot = (at, style, radius) => {
      pen.fillStyle = style;
      pen.beginPath();
      pen.arc(at.x, at.y, radius * at.size, 0, 2 * Math.PI);
      pen.fill();
    };

    // The floor's tiles stay in place, so travel shows while the camera follows the body.
    const [tileX, tileZ] = [Math.round(centre[0] * 2) / 2, Math.round(centre[2] * 2) / 2];
    for (let x = tileX - 2.5; x <= tileX + 2.5; x += 0.5) {
      for (let z = tileZ - 2.5; z <= tileZ + 2.5; z += 0.5) {
        pen.globalAlpha = clamp(0.5 - Math.hypot(x - centre[0], z - centre[2]) / 4.6, 0, 1);
        line(project([x - 0.25, 0, z]), project([x + 0.25, 0, z]), colour, 1);
        line(project([x, 0, z - 0.25]), project([x, 0, z + 0.25]), colour, 1);
      }
    }
    pen.globalAlpha = 1;

    const whole = bones.filter(([a, b]) => points[a] && points[b]);
    const shadow = (index) => project([points[index][0], 0, points[index][2]]);
    for (const [a, b] of whole) line(shadow(a), shadow(b), "#e2e3e9", unit * 0.05);
    const seen = points.map((point) => point && project(point));
    const depth = ([a, b]) => seen[a].near + seen[b].near;
    for (const [a, b, side] of whole.sort((one, other) => depth(one) - depth(other))) {
      line(seen[a], seen[b], SIDE_COLOURS[side], (seen[a].size + seen[b].size) * 0.024);
      if (side !== "centre") for (const joint of [a, b]) dot(seen[joint], "#ffffff", 0.011);
      if (b === head) dot(seen[b], SIDE_COLOURS.centre, 0.075);
    }
    if (!bones.length) for (const at of seen.filter(Boolean)) dot(at, SIDE_COLOURS.left, 0.025);
  }
}

/** Interpolate the stored samples; a missing point is null. */
function poseAt(frame) {
  const { offsets, centres, count, step, resolution } = take.body;
  const last = centres.length / 3 - 1;
  const before = Math.min(Math.floor(frame / step), last);
  const after = Math.min(before + 1, last);
  const share = frame / step - before;
  const blend = (values, width, at) =>
    [0, 1, 2].map((axis) => {
      const [a, b] = [values[before * width + at + axis], values[after * width + at + axis]];
      return a === MISSING || b === MISSING ? NaN : a + (b - a) * share;
    });
  const centre = blend(centres, 3, 0);
  const points = Array.from({ length: count }, (_, index) => {
    const offset = blend(offsets, 3 * count, 3 * index);
    return Number.isNaN(offset[0]) ? null : offset.map((v, axis) => centre[axis] + v * resolution);
  });
  return { points, centre };
}
