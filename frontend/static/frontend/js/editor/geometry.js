// Points are [x, y].

export const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);

export const middle = ([x1, y1], [x2, y2]) => [(x1 + x2) / 2, (y1 + y2) / 2];

/** Pairs of points. Edge i starts at point i. */
export const edges = (points, closed) => points.slice(0, closed ? undefined : -1).map((point, index) => [point, points[(index + 1) % points.length]]);

export function distanceToEdge([x, y], [[x1, y1], [x2, y2]]) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = Math.min(Math.max(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
  return distance([x, y], [x1 + along * dx, y1 + along * dy]);
}

/** A ray from a point inside crosses an odd number of edges. */
export function isInside([x, y], polygon) {
  const isCrossed = ([[x1, y1], [x2, y2]]) => y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1);
  return edges(polygon, true).filter(isCrossed).length % 2 === 1;
}

export const area = (polygon) => Math.abs(edges(polygon, true).reduce((sum, [[x1, y1], [x2, y2]]) => sum + x1 * y2 - x2 * y1, 0)) / 2;

const isLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);

export const crosses = (a, b, [c, d]) => isLeft(a, b, c) !== isLeft(a, b, d) && isLeft(c, d, a) !== isLeft(c, d, b);

/** Lines the point up with any of the others that is within `reach` across or up, which makes square corners easy. */
export const aligned = (point, others, reach) =>
  point.map((value, axis) => others.find((other) => Math.abs(other[axis] - value) < reach)?.[axis] ?? value);
