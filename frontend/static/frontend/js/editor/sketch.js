// A zone, wall or obstacle that is being drawn, corner by corner.
import { circle, fillPath, strokePath, tag, trace } from "../map/strokes.js";
import { aligned, distance, middle } from "./geometry.js";
import { Item } from "./item.js";
import { ALIGN_PX } from "./shaping.js";

const CLOSE_PX = 9;

export class Sketch {
  points = [];
  #cursor = null;
  #map;

  constructor(map, kind) {
    this.#map = map;
    this.item = new Item(kind);
  }

  get canFinish() {
    return this.points.length >= this.item.fewestPoints;
  }

  /** Returns whether that ends the shape: the last corner a second time does, and so does the first. */
  add(point) {
    const next = this.#snapped(point);
    const isAt = (corner) => corner && distance(next, corner) * this.#map.view().scale <= CLOSE_PX;
    if (isAt(this.points.at(-1))) return this.canFinish;
    if (this.points.length >= 3 && isAt(this.points[0])) {
      if (!this.item.isClosed) this.points.push(this.points[0]);
      return true;
    }
    this.points.push(next);
    return false;
  }

  aim(point) {
    this.#cursor = this.#snapped(point);
  }

  paint(context, view) {
    if (!this.points.length) return;
    const color = view.colors.chosen;
    trace(context, view, this.#cursor ? [...this.points, this.#cursor] : this.points);
    if (this.item.isClosed) fillPath(context, color, 0.12);
    strokePath(context, color, 2);
    for (const [x, y] of this.points) {
      circle(context, view.x(x), view.y(y), 4);
      fillPath(context, color);
    }
    const length = this.#cursor ? distance(this.points.at(-1), this.#cursor) : 0;
    if (length * view.scale < 60) return;
    const [x, y] = middle(this.points.at(-1), this.#cursor);
    tag(context, view, `${length.toFixed(1)} m`, view.x(x), view.y(y), { color });
  }

  #snapped(point) {
    const guides = this.points.length ? [this.points.at(-1), this.points[0]] : [];
    return this.#map.clamp(aligned(point, guides, ALIGN_PX / this.#map.view().scale));
  }
}
