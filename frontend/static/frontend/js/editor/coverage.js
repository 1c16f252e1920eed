// Where the beacons' layout leaves a position vague: the Cramér–Rao bound for one scan under log-distance path loss.
// It knows the beacons and the walls, and nothing of the building's real signal.
import { crosses, distanceToEdge, edges } from "./geometry.js";

// A middling beacon, phone and building, as in the simulator.
const RSSI_AT_1M = -61;
const EXPONENT = 2;
const NOISE_DB = 5;
const WALL_LOSS_DB = 4;
// Weaker than this, too few packets arrive to count on.
const FAINTEST_DBM = -90;
const RANGE_M = 10 ** ((RSSI_AT_1M - FAINTEST_DBM) / (10 * EXPONENT));
// From a phone in the hand to a beacon on the wall.
const RISE_M = 1.3;
// Tracking narrows a phone to about this, so that standing right by one beacon does not count as lost.
const PRIOR_M = 10;

const FAIR_FROM_M = 4.5;
const WEAK_FROM_M = 6.5;
const CELLS = 8000;
const OPACITY = 0.34;

/** In metres. `sources` are { point, walls }. */
function errorAt(point, sources) {
  // The Fisher information, J = Σ (10n / σ·ln 10)² · r·rᵀ / d⁴.
  let [xx, xy, yy] = [PRIOR_M ** -2, 0, PRIOR_M ** -2];
  for (const source of sources) {
    const [dx, dy] = [point[0] - source.point[0], point[1] - source.point[1]];
    const squared = dx * dx + dy * dy + RISE_M ** 2;
    if (squared > RANGE_M ** 2) continue;
    const walls = source.walls.filter((wall) => crosses(point, source.point, wall)).length;
    if (RSSI_AT_1M - 5 * EXPONENT * Math.log10(squared) - walls * WALL_LOSS_DB < FAINTEST_DBM) continue;
    const weight = ((10 * EXPONENT) / (NOISE_DB * Math.LN10) / squared) ** 2;
    xx += weight * dx * dx;
    xy += weight * dx * dy;
    yy += weight * dy * dy;
  }
  return Math.sqrt((xx + yy) / (xx * yy - xy * xy));
}

export class Coverage {
  /** Of the floor, from 0 to 1. */
  shares = { fair: 0, weak: 0 };
  #grades = [];
  #columns = 0;
  #basis = null;

  /** `beacons` are points and `walls` are polylines. */
  update({ width, depth }, beacons, walls) {
    const basis = JSON.stringify([width, depth, beacons, walls]);
    if (basis === this.#basis) return;
    this.#basis = basis;
    const pieces = walls.flatMap((wall) => edges(wall, false));
    const sources = beacons.map((point) => ({ point, walls: pieces.filter((piece) => distanceToEdge(point, piece) < RANGE_M) }));
    const columns = (this.#columns = Math.ceil(Math.sqrt((CELLS * width) / depth)));
    const rows = Math.ceil(CELLS / columns);
    this.#grades = Array.from({ length: columns * rows }, (_, cell) => {
      const error = errorAt([(((cell % columns) + 0.5) / columns) * width, (1 - (Math.floor(cell / columns) + 0.5) / rows) * depth], sources);
      return error >= WEAK_FROM_M ? "weak" : error >= FAIR_FROM_M ? "fair" : null;
    });
    for (const grade in this.shares) this.shares[grade] = this.#grades.filter((each) => each === grade).length / this.#grades.length;
  }

  paint(context, view) {
    // One pixel to a cell, which the browser smooths as it enlarges them.
    const columns = this.#columns;
    const picture = new OffscreenCanvas(columns, this.#grades.length / columns);
    const pixels = picture.getContext("2d");
    this.#grades.forEach((grade, cell) => {
      if (grade) Object.assign(pixels, { fillStyle: view.colors[grade] }).fillRect(cell % columns, Math.floor(cell / columns), 1, 1);
    });
    const { width, depth } = view.floor;
    context.globalAlpha = OPACITY;
    context.drawImage(picture, view.x(0), view.y(depth), width * view.scale, depth * view.scale);
    context.globalAlpha = 1;
  }
}
