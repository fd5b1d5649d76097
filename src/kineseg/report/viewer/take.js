// The recording and its segments, as the page carries them.

const take = JSON.parse(document.getElementById("take").textContent);

function decode(base64, Kind) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Kind(bytes.buffer);
}

for (const chart of take.charts) {
  for (const curve of chart.curves) curve.levels = decode(curve.levels, Uint8Array);
}
if (take.body) {
  take.body.offsets = decode(take.body.offsets, Int16Array);
  take.body.centres = decode(take.body.centres, Float32Array);
}
const stamps = take.times && decode(take.times, Float32Array);

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function secondsAt(frame) {
  if (!stamps) return frame / take.fps;
  return frame < take.frames ? stamps[Math.floor(frame)] : stamps.at(-1) + 1 / take.fps;
}

const labelOrder = new Map();

/** A label keeps the colour that it first got, so that an edit recolours nothing else. */
function colourOf(label) {
  if (!labelOrder.has(label)) labelOrder.set(label, labelOrder.size);
  return take.colours[labelOrder.get(label) % take.colours.length];
}

const inkOn = (colour) => (take.lightColours.includes(colour) ? "#1e2330" : "#ffffff");

const spanAt = (spans, frame) => spans.find((span) => span.start <= frame && frame < span.end);

/** Size a canvas to its box and the screen's density; return its cleared context and size. */
function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const density = window.devicePixelRatio || 1;
  const [across, down] = [Math.round(width * density), Math.round(height * density)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

/** Draw a chart's curves between two frames; a pixel that holds many samples shows their range. */
function drawCurves(pen, chart, from, to, { left, top, width, height }) {
  const first = Math.max(0, Math.floor(from / chart.step));
  const stride = Math.max(1, Math.floor((to - from) / chart.step / width));
  const y = (level) => top + height * (1 - level / 254);
  pen.lineWidth = 1.2;
  pen.lineJoin = "round";
  chart.curves.forEach(({ levels }, index) => {
    const last = Math.min(levels.length, Math.ceil(to / chart.step) + 1);
    let isBroken = true;
    pen.strokeStyle = curveColour(index);
    pen.beginPath();
    for (let at = first; at < last; at += stride) {
      let [low, high] = [255, -1];
      for (let i = at; i < Math.min(at + stride, last); i++) {
        if (levels[i] < 255) [low, high] = [Math.min(low, levels[i]), Math.max(high, levels[i])];
      }
      const x = left + ((at * chart.step - from) / (to - from)) * width;
      if (high >= 0) {
        pen[isBroken ? "moveTo" : "lineTo"](x, y(low));
        pen.lineTo(x, y(high));
      }
      isBroken = high < 0;
    }
    pen.stroke();
  });
}

const curveColour = (index) => take.curveColours[index % take.curveColours.length];
