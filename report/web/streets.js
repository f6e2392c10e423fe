// The city's geometry: streets as lines, and points on and near them.

/** @typedef {[x: number, y: number]} Point */
/** @typedef {{name: string, at: Point, joins: number, splits: number}} Junction */
/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */
/**
 * @typedef {object} Street
 * @property {Junction} from
 * @property {Junction} to
 * @property {Point[]} points
 * @property {number} drawnLength In the map's units.
 * @property {number} lane How many line widths to the right of its middle it is drawn.
 * @property {number} length In metres.
 * @property {number} density
 * @property {number} pods
 */
/** @typedef {ReturnType<typeof unpackCity>} City */

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

/** @type {(a: Point, b: Point, share: number) => Point} */
const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

/** @type {(streets: Street[]) => Box} */
const boxOf = (streets) => {
  if (streets.length === 0) return { left: 0, top: 0, right: 1, bottom: 1 };
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const [x, y] of streets.flatMap((street) => street.points)) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return box;
};

/**
 * The value that this share of `values` lies below; 0 for none.
 * @type {(values: number[], share: number) => number}
 */
export const quantile = (values, share) =>
  Float64Array.from(values).sort()[Math.ceil(share * (values.length - 1))] || 0;

/** @param {MapData} data */
export function unpackCity(data) {
  /** @type {Junction[]} */
  const junctions = data.nodes.map(([name, x, y, joins, splits]) => ({ name, at: [x, y], joins, splits }));
  /** @type {Street[]} */
  const streets = data.streets.map(([from, to, lane, length, density, pods, bends]) => {
    const points = [junctions[from].at];
    for (let index = 0; index < bends.length; index += 2) {
      const [x, y] = points[points.length - 1];
      points.push([x + bends[index], y + bends[index + 1]]);
    }
    points.push(junctions[to].at);
    const drawnLength = points.reduce(
      (sum, point, index) => sum + distance(points[Math.max(0, index - 1)], point),
      0,
    );
    return { from: junctions[from], to: junctions[to], points, drawnLength, lane, length, density, pods };
  });
  const driven = streets.filter((street) => street.pods > 0);
  return {
    junctions,
    streets,
    lights: data.lights.map((node) => junctions[node].at),
    depots: data.depots.map(([provider, node]) => ({ provider, at: junctions[node].at })),
    whole: boxOf(streets),
    home: boxOf(driven.length ? driven : streets),
    typicalLength: quantile(streets.map((street) => street.drawnLength), 0.6),
    metresPerUnit: data.metres_per_unit,
    caveats: data.caveats,
    ramps: { heat: data.heat, blues: data.blues },
  };
}

/**
 * The point at a share of the way along a route.
 * @type {(route: Street[], share: number) => Point}
 */
export const pointAlong = (route, share) => {
  let rest = share * route.reduce((sum, street) => sum + street.length, 0);
  let index = 0;
  while (index < route.length - 1 && rest > route[index].length) rest -= route[index++].length;
  const { points, length, drawnLength } = route[index];
  rest *= length > 0 ? drawnLength / length : 0;
  for (let end = 1; end < points.length; end++) {
    const step = distance(points[end - 1], points[end]);
    if (rest < step) return between(points[end - 1], points[end], rest / step);
    rest -= step;
  }
  return points[points.length - 1];
};

/**
 * How far a point is from a street, as drawn `shift` to its right.
 * @type {(street: Street, point: Point, shift: number) => number}
 */
export const distanceToStreet = ({ points }, [x, y], shift) => {
  let least = Infinity;
  for (let end = 1; end < points.length; end++) {
    const [a, b] = [points[end - 1], points[end]];
    const length = distance(a, b) || 1;
    const [east, south] = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
    const along = (x - a[0]) * east + (y - a[1]) * south;
    const nearest = between(a, b, Math.min(1, Math.max(0, along / length)));
    least = Math.min(least, distance([nearest[0] - shift * south, nearest[1] + shift * east], [x, y]));
  }
  return least;
};

/**
 * The item with the least gap, if that is within `reach`.
 * @type {<T>(items: T[], gap: (item: T) => number, reach: number) => T | undefined}
 */
export const closest = (items, gap, reach) => {
  let [best, least] = [-1, reach];
  items.forEach((item, index) => {
    const its = gap(item);
    if (its <= least) [best, least] = [index, its];
  });
  return items[best];
};
