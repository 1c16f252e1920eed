// Two points on a plan, whose distance gives its scale. They are kept as shares of the plan's sides.
import { circle, fillPath, strokePath, trace } from "../map/strokes.js";

export class Ruler {
  #ends = [];
  #layer;

  constructor(map, onChange) {
    this.#layer = map.addLayer((context, view) => this.#paint(context, view));
    map.onPick((point) => {
      if (!map.floor?.plan) return;
      const [x, y] = map.clamp(point);
      const end = [x / map.floor.width, y / map.floor.depth];
      // A double click is not a distance.
      if (String(end) === String(this.#ends.at(-1))) return;
      this.#ends = this.#ends.length === 1 ? [...this.#ends, end] : [end];
      this.#layer.redraw();
      onChange();
    });
  }

  get marked() {
    return this.#ends.length;
  }

  clear() {
    this.#ends = [];
    this.#layer.redraw();
  }

  /** The plan's width if the ends are `metres` apart. `shape` is its depth over its width. */
  widthFor(metres, shape) {
    const [[x1, y1], [x2, y2]] = this.#ends;
    return metres / Math.hypot(x2 - x1, (y2 - y1) * shape);
  }

  #paint(context, view) {
    const points = this.#ends.map(([x, y]) => [x * view.floor.width, y * view.floor.depth]);
    trace(context, view, points);
    strokePath(context, view.colors.chosen, 2.5);
    for (const [x, y] of points) {
      circle(context, view.x(x), view.y(y), 6);
      fillPath(context, view.colors.chosen);
      strokePath(context, view.colors.surface, 2);
    }
  }
}
