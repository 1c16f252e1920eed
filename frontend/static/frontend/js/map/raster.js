// A value for each cell of a floor, as colour.
import { el } from "../dom.js";

// Red, green, blue and opacity. It darkens and grows more solid as it rises, so it reads without telling hues apart.
const RAMP = [[255, 224, 110, 30], [253, 180, 60, 130], [240, 110, 45, 175], [205, 45, 80, 200], [140, 25, 125, 215]];

function colorAt(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const step = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[step].map((from, part) => from + (RAMP[step + 1][part] - from) * (place - step));
}

export class Raster {
  #canvas = document.createElement("canvas");

  /** `cells` has a column, a row from the bottom and a share from 0 to 1 for each. `width` and `depth` are metres. */
  constructor({ columns, rows, width, depth }, cells) {
    Object.assign(this, { width, depth });
    Object.assign(this.#canvas, { width: columns, height: rows });
    const image = new ImageData(columns, rows);
    for (const [column, row, share] of cells) {
      if (column < columns && row < rows) image.data.set(colorAt(share), 4 * ((rows - 1 - row) * columns + column));
    }
    this.#canvas.getContext("2d").putImageData(image, 0, 0);
  }

  paint(context, view) {
    context.save();
    context.beginPath();
    context.rect(view.x(0), view.y(view.floor.depth), view.floor.width * view.scale, view.floor.depth * view.scale);
    context.clip();
    context.imageSmoothingQuality = "high";
    context.drawImage(this.#canvas, view.x(0), view.y(this.depth), this.width * view.scale, this.depth * view.scale);
    context.restore();
  }
}

export function legend(low, high) {
  const ramp = el("span.ramp");
  ramp.style.background = `linear-gradient(to right, ${RAMP.map(([r, g, b, a]) => `rgb(${r} ${g} ${b} / ${a / 255})`)})`;
  return [low, ramp, high];
}
