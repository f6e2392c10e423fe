// The page of a load test: latency against rate.

import { chart, gridLines, label, linear, ticks, xAxis } from "./chart.js";
import { byId, html, pageData, svg, table } from "./dom.js";
import { figure } from "./format.js";
import { colourOf, marked, outlineOf } from "./providers.js";

const stages = pageData("stages").sort((a, b) => a.rate_per_s - b.rate_per_s);
const isCity = stages.some((stage) => stage.orders_per_s !== undefined);
const [subject, load] = isCity ? ["The city", "orders"] : ["The coordinators", "meetings"];

const PERCENTILES = /** @type {const} */ ([
  { field: "p50_ms", name: "Median" },
  { field: "p99_ms", name: "99th percentile" },
  { field: "p999_ms", name: "99.9th percentile" },
]);
const HEIGHT = 400;

/** @param {number} value */
const millis = (value) => `${figure(value, 1)}\u00a0ms`;

/** @param {number} value */
const rate = (value) => figure(value, value < 10 ? 1 : 0);

/**
 * A logarithmic scale, and round values that span `values`.
 * @type {(values: number[], from: number, to: number) => [(value: number) => number, number[]]}
 */
const logarithmic = (values, from, to) => {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [1, 1];
  const powers = ticks(Math.log10(low) - 1, Math.log10(high) + 1, 100, 1);
  const round = powers.flatMap((power) =>
    (high / low > 1000 ? [1] : [1, 2, 5]).map((digit) => digit * 10 ** power)
  );
  const marks = round.filter((_, index) => round[index + 1] >= low && round[index - 1] <= high);
  const scale = linear(marks.map(Math.log10), from, to);
  return [(value) => scale(Math.log10(value)), marks];
};

/** @param {number} width */
function drawLatency(width) {
  const [left, right, top, floor] = [44, width - 16, 10, HEIGHT - 44];
  // A stage in which nothing was answered has no latency.
  const latencies = stages.flatMap((stage) => PERCENTILES.map(({ field }) => stage[field]));
  const [y, heights] = logarithmic(latencies.filter((value) => value > 0), floor, top);
  const rates = ticks(0, stages[stages.length - 1].rate_per_s, width / 70);
  const x = linear(rates, left, right);

  const series = PERCENTILES.flatMap(({ field, name }, index) => {
    const [measured, colour] = [stages.filter((stage) => stage[field] > 0), colourOf(index)];
    const points = measured.map((stage) => `${x(stage.rate_per_s)},${y(stage[field])}`);
    const dots = measured.map((stage, at) =>
      svg(
        "path",
        {
          d: outlineOf(index),
          transform: `translate(${points[at]}) scale(4)`,
          fill: stage.holds ? colour : "#fff",
          stroke: colour,
          "stroke-width": 0.4,
        },
        svg("title", {}, `${name} at ${rate(stage.rate_per_s)} a second: ${millis(stage[field])}`),
      )
    );
    return [
      svg("polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2 }),
      ...dots,
    ];
  });
  return [
    ...gridLines(heights, y, left, right),
    ...xAxis(rates, x, floor),
    label((left + right) / 2, HEIGHT - 8, "middle", `${load} asked for each second`),
    ...series,
  ];
}

function showLoad() {
  if (stages.length === 0) {
    byId("headline").append("Nothing was measured");
    return;
  }
  const best = stages.filter((stage) => stage.holds).pop();
  byId("headline").append(
    best
      ? `${subject} kept up with ${rate(best.rate_per_s)} ${load} a second, ` +
        `99% of ${isCity ? "its decisions" : "them"} within ${millis(best.p99_ms)}`
      : `${subject} did not keep up with ${rate(stages[0].rate_per_s)} ${load} a second`,
  );
  byId("lead").append(
    isCity
      ? "Latency counts from when a decision was due until its commit was stored."
      : "Latency counts from when a request was due, " +
        `and includes the gathering window of ${millis(stages[0].window_ms)}.`,
  );
  byId(isCity ? "about-meetings" : "about-orders").hidden = true;

  const key = html("span", { class: "legend" }, ...PERCENTILES.map(({ name }, index) => marked(index, name)));
  const caption = [
    `Milliseconds, on a logarithmic scale. A mark is hollow where ${subject.toLowerCase()} fell behind.`,
    key,
  ];
  chart(byId("latency"), { title: "Latency against rate", caption, height: HEIGHT }, drawLatency);

  /** @type {[string, "late_answers" | "refused" | "withdrawn" | "shed" | "lost" | "invalid"][]} */
  const counts = isCity
    ? [["Late answers", "late_answers"], ["Refused", "refused"], ["Withdrawn", "withdrawn"], ["Lost", "lost"]]
    : [["Shed", "shed"], ["Lost", "lost"], ["Invalid", "invalid"]];
  /** @type {import("./dom.js").Column<LoadStage>[]} */
  const columns = [
    { title: "Asked, per s", cell: (stage) => rate(stage.rate_per_s) },
    { title: isCity ? "Meetings, per s" : "Planned, per s", cell: (stage) => rate(stage.meetings_per_s) },
    ...PERCENTILES.map(({ field, name }) => ({
      title: name,
      cell: (/** @type {LoadStage} */ stage) => millis(stage[field]),
    })),
    ...counts.map(([title, field]) => ({ title, cell: (/** @type {LoadStage} */ stage) => figure(stage[field] ?? 0) })),
    { title: "Kept up", cell: (stage) => (stage.holds ? "yes" : "no") },
  ];
  byId("stages").append(table(columns, stages, (stage) => stage === best));
}

showLoad();
