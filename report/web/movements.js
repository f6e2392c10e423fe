// Where every pod is at any time.

import { pointAlong, quantile } from "./streets.js";

/**
 * A group on its way, or a pod that stands still.
 * @typedef {object} Interval
 * @property {number} from
 * @property {number} until
 * @property {number[]} pods Sorted by provider.
 * @property {import("./streets.js").Street[]} route
 * @property {import("./streets.js").Point} [at] Where it stands.
 */
/**
 * A group at one time.
 * @typedef {object} Placement
 * @property {number[]} pods
 * @property {import("./streets.js").Point} at
 * @property {boolean} waiting
 * @property {number} seat Numbers the pods that wait at one node, from 0.
 */
/** @typedef {ReturnType<typeof unpackMovements>} Movements */

/**
 * @param {import("./streets.js").City} city
 * @param {ReplayData} data
 */
export function unpackMovements({ streets }, { pods, trips, starts, legs }) {
  /** The legs of each followed move. */
  const legsOf = (starts.length ? starts : trips).map(() => /** @type {Interval[]} */ ([]));
  /** @type {Interval[]} */
  const intervals = [];
  for (const [from, until, members, route] of legs) {
    const leg = {
      from,
      until,
      pods: members.sort((a, b) => pods[a][1] - pods[b][1] || pods[a][2] - pods[b][2]),
      route: route.map((street) => streets[street]),
    };
    intervals.push(leg);
    for (const pod of members) if (pod < legsOf.length) legsOf[pod].push(leg);
  }
  const midway = quantile(intervals.map((leg) => (leg.from + leg.until) / 2), 0.5);
  legsOf.forEach((own, pod) => {
    let from = starts[pod]?.[0] ?? trips[pod][3];
    for (const leg of own) {
      if (leg.from > from) intervals.push({ from, until: leg.from, pods: [pod], route: [], at: leg.route[0].from.at });
      from = leg.until;
    }
  });
  return {
    legsOf,
    start: Math.floor(quantile(intervals.map((interval) => interval.from), 0)),
    end: Math.ceil(quantile(intervals.map((interval) => interval.until), 1)),
    /** A time at which there is something to see. */
    midway,
    /** @param {number} time */
    placements: (time) => placementsAt(intervals, time),
  };
}

/**
 * Largest first, so that small groups are drawn on top.
 * @param {Interval[]} intervals
 * @param {number} time
 * @returns {Placement[]}
 */
export function placementsAt(intervals, time) {
  /** @type {Map<import("./streets.js").Point, number>} */
  const seated = new Map();
  return intervals
    .filter(({ from, until }) => from <= time && time < until)
    .map(({ from, until, pods: group, route, at }) => {
      if (!at) return { pods: group, at: pointAlong(route, (time - from) / (until - from)), waiting: false, seat: 0 };
      const seat = seated.get(at) || 0;
      seated.set(at, seat + 1);
      return { pods: group, at, waiting: true, seat };
    })
    .sort((a, b) => b.pods.length - a.pods.length);
}
