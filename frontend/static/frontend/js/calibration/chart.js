// Ranging samples and the curve through them, as SVG.
import { decimal } from "../figures.js";

const HEIGHT = 280;
const MARGIN = { left: 56, right: 10, top: 8, bottom: 42 };
const PIXELS_PER_TICK = 60;

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Round values that cover `low` to `high`, and the pixel of any value. */
function axis(low, high, fromPx, toPx) {
  const rough = Math.max(high - low, 0.1) / Math.max(Math.abs(toPx - fromPx) / PIXELS_PER_TICK, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1);
  return {
    ticks: Array.from({ length: count + 1 }, (_, index) => (first + index) * step),
    label: (value) => decimal(value, Math.max(-Math.floor(Math.log10(step)), 0)),
    at: (value) => fromPx + ((value / step - first) / count) * (toPx - fromPx),
  };
}

/** `dots` and `line` are as in calibration/curve.py. */
export function curveChart(width, { dots, line }) {
  line ??= [];
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom];
  const points = [...dots, ...line];
  const levels = points.map(([, rssi]) => rssi);
  const x = axis(0, Math.max(...points.map(([distance]) => distance)), left, right);
  const y = axis(Math.min(...levels) - 1, Math.max(...levels) + 1, bottom, top);
  const edge = (side) => line.map(([distance, rssi, margin]) => [x.at(distance), Math.min(Math.max(y.at(rssi + side * margin), top), bottom)]);
  const text = (words, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, words);
  const label = "Each sample’s RSSI against its distance, with the fitted curve and its 95% interval";
  return shape("svg", { class: "chart", height: HEIGHT, role: "img", "aria-label": label },
    ...y.ticks.map((tick) => shape("line", { class: "rule", x1: left, x2: right, y1: y.at(tick), y2: y.at(tick) })),
    ...y.ticks.map((tick) => text(y.label(tick), { x: left - 8, y: y.at(tick) + 4, "text-anchor": "end" })),
    ...x.ticks.map((tick) => text(x.label(tick), { x: x.at(tick), y: bottom + 18 })),
    text("Distance (m)", { x: (left + right) / 2, y: HEIGHT - 4 }),
    text("RSSI (dBm)", { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }),
    ...dots.map(([distance, rssi]) => shape("circle", { class: "dot", cx: x.at(distance), cy: y.at(rssi), r: 3 })),
    shape("polygon", { class: "band", points: [...edge(1), ...edge(-1).reverse()].join(" ") }),
    shape("polyline", { class: "line", points: edge(0).join(" ") }));
}
