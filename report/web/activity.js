// The chart of what the fleets are doing through the day.

import { ACCENT, chart, gridLines, label, linear, rule, ticks } from "./chart.js";
import { byId, html, svg } from "./dom.js";
import { clock, counted, figure } from "./format.js";
import { swatch } from "./providers.js";

const ACTIVITY_HEIGHT = 260;
const QUEUE_COLOUR = "#c2410c";
/** From the bottom up. */
const ACTIVITIES = /** @type {const} */ ([
  { field: "delivering", name: "delivering", colour: ACCENT },
  { field: "handling", name: "loading or unloading", colour: "#6f9bc4" },
  { field: "empty", name: "driving empty", colour: "#c3c5c8" },
  { field: "charging", name: "charging", colour: "#8fcfb2" },
]);

/**
 * Round times of day from `from` to `until`, at most `count` of them.
 * @type {(from: number, until: number, count: number) => number[]}
 */
const roundTimes = (from, until, count) => {
  const least = (until - from) / count;
  const minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].find((step) => 60 * step >= least);
  const step = minutes ? 60 * minutes : 86400 * Math.ceil(least / 86400);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(until / step) - first + 1 }, (_, index) => (first + index) * step);
};

/** @type {(activity: Activity) => (width: number) => SVGElement[]} */
const stackedSteps = (activity) => (width) => {
  const { start_s: start, step_s: step, queued } = activity;
  const [left, floor, end] = [40, ACTIVITY_HEIGHT - 24, start + step * queued.length];
  const tops = [...ACTIVITIES.keys()].map((layer) =>
    queued.map((_, at) => ACTIVITIES.slice(0, layer + 1).reduce((sum, { field }) => sum + activity[field][at], 0))
  );
  const heights = ticks(0, Math.max(...tops[tops.length - 1]), 5, 1);
  const [x, y] = [linear([start, end], left, width - 8), linear(heights, floor, 8)];
  // A long queue runs along the top, so that it does not squash the pods.
  /** @param {number[]} values */
  const outline = (values) =>
    values.map((value, at) => `V${Math.max(2, y(value))}H${x(start + (at + 1) * step)}`).join("");
  const areas = ACTIVITIES.map(({ name, colour }, layer) =>
    svg("path", { d: `M${left} ${floor}${outline(tops[layer])}V${floor}Z`, fill: colour }, svg("title", {}, name))
  );
  return [
    ...gridLines(heights, y, left, width),
    ...areas.reverse(),
    svg("path", { d: `M${left} ${floor}${outline(queued)}`, fill: "none", stroke: QUEUE_COLOUR, "stroke-width": 1.5 }),
    rule(left, floor, width, floor, { class: "axis" }),
    ...roundTimes(start, end, width / 70).map((time) => label(x(time), floor + 13, "middle", clock(time).slice(0, -3))),
  ];
};

/** @type {(activity: Activity | null, summary: Summary) => void} */
export const showActivity = (activity, summary) => {
  if (!activity) return;
  byId("fleet").hidden = false;
  const key = html(
    "span",
    { class: "legend" },
    ...ACTIVITIES.map(({ name, colour }) => html("span", {}, swatch(colour), name)),
    html("span", {}, swatch(QUEUE_COLOUR, "M-1.1-.2H1.1V.2H-1.1Z"), "orders that wait for a pod"),
  );
  const span = activity.step_s < 60 ? `${activity.step_s}\u00a0s` : `${figure(activity.step_s / 60)}\u00a0min`;
  const caption = `Means over ${span}. The fleets used ${counted(summary.pods_used || 0, "pod")} in all; ` +
    `those that are not shown stand idle. The queue of orders reached ${figure(Math.max(...activity.queued))}.`;
  const about = { title: "Pods, by what they do", caption: [caption, key], height: ACTIVITY_HEIGHT };
  chart(byId("activity"), about, stackedSteps(activity));
};
