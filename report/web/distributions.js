// The column charts of a run: savings, platoon sizes and waiting.

import { ACCENT, chart, gridLines, label, linear, roundStep, rule, ticks } from "./chart.js";
import { byId, html, svg } from "./dom.js";
import { brief, counted, figure, percent, seconds } from "./format.js";
import { swatch } from "./providers.js";

const HEIGHT = 230;
const LIGHT = "#9dbad5";
const GREY = "#b4b6b9";

/**
 * A column between two values on the x axis, in parts from the bottom up.
 * @typedef {{from: number, to: number, parts: [count: number, colour: string][], title: string}} Stack
 */

/**
 * @param {Stack[]} stacks From left to right.
 * @param {[at: number, text: string][]} marks
 * @param {string} axisTitle
 * @returns {(width: number) => SVGElement[]}
 */
const columns = (stacks, marks, axisTitle) => (width) => {
  const [left, floor] = [40, HEIGHT - 40];
  const totals = stacks.map(({ parts }) => parts.reduce((sum, [count]) => sum + count, 0));
  const heights = ticks(0, Math.max(...totals), 5, 1);
  const x = linear([stacks[0].from, stacks[stacks.length - 1].to], left, width - 8);
  const y = linear(heights, floor, 8);
  const drawn = stacks.map(({ from, to, parts, title }) => {
    let top = 0;
    const across = { x: x(from) + 0.5, width: Math.max(0.5, x(to) - x(from) - 1) };
    const boxes = parts.map(([count, fill]) =>
      svg("rect", { ...across, y: y(top += count), height: floor - y(count), fill })
    );
    return svg("g", {}, svg("title", {}, title), ...boxes);
  });
  return [
    ...gridLines(heights, y, left, width),
    ...drawn,
    rule(left, floor, width, floor, { class: "axis" }),
    ...marks.map(([at, text]) => label(x(at), floor + 12, "middle", text)),
    label((left + width) / 2, HEIGHT - 8, "middle", axisTitle),
  ];
};

/** @type {(histogram: Histogram, unit: string, axisTitle: string) => (width: number) => SVGElement[]} */
const histogramColumns = ({ zeros, start, step, counts }, unit, axisTitle) => {
  const bins = Math.max(counts.length, 10);
  /** @type {Stack[]} */
  const stacks = Array.from({ length: bins }, (_, bin) => {
    const [from, to, count] = [start + bin * step, start + (bin + 1) * step, counts[bin] || 0];
    return {
      from,
      to,
      parts: [[count, ACCENT]],
      title: `${brief(from)} to ${brief(to)}${unit}: ${counted(count, "order")}`,
    };
  });
  const none = start - 0.14 * bins * step;
  stacks.unshift({
    from: none - step / 2,
    to: none + step / 2,
    parts: [[zeros, GREY]],
    title: `none: ${counted(zeros, "order")}`,
  });
  const values = ticks(start, start + bins * step, 6).filter((at) =>
    at >= start && at <= start + (bins + 0.01) * step
  );
  return columns(stacks, [
    [none, "none"],
    ...values.map((at) => /** @type {[number, string]} */ ([at, brief(at)])),
  ], axisTitle);
};

/** @param {Charts["sizes"]} sizes */
function sizeColumns(sizes) {
  const shown = Array.from({ length: Math.max(sizes.length, 5) }, (_, index) => index + 2);
  /** @type {Stack[]} */
  const stacks = shown.map((size) => {
    const [own, mixed] = sizes[size - 2] || [0, 0];
    const title = `${size} pods: ${counted(own + mixed, "platoon")}, ${figure(mixed)} across providers`;
    return { from: size - 0.42, to: size + 0.42, parts: [[mixed, ACCENT], [own, LIGHT]], title };
  });
  const every = Math.max(1, roundStep(shown.length / 12));
  return columns(
    stacks,
    shown.filter((size) => size % every === 0).map((size) => [size, String(size)]),
    "pods in the platoon",
  );
}

/** @type {(charts: Charts, summary: Summary) => void} */
export const showDistributions = ({ savings, waits, sizes }, summary) => {
  const arrived = summary.delivered + summary.late;
  byId("charts").hidden = arrived === 0;
  if (arrived === 0) return;

  const saved = `The median order saved ${percent(savings.median / 100)}; ` +
    `${percent(savings.zeros / arrived)} paid their alone cost.`;
  chart(
    byId("savings"),
    { title: "Orders by saving", caption: [saved], height: HEIGHT },
    histogramColumns(savings, "%", "saving, % of the alone cost"),
  );

  const key = html(
    "span",
    { class: "legend" },
    html("span", {}, swatch(ACCENT), "across providers"),
    html("span", {}, swatch(LIGHT), "of one provider"),
  );
  const formed = sizes.length ? `The largest had ${sizes.length + 1} pods.` : "No platoon formed.";
  chart(
    byId("sizes"),
    { title: "Platoons by size", caption: [formed, key], height: HEIGHT },
    sizeColumns(sizes),
  );

  const waited = `The median order stood still for ${seconds(waits.median)}; ` +
    `${percent(waits.zeros / arrived)} never did.`;
  chart(
    byId("waits"),
    { title: "Orders by waiting time", caption: [waited], height: HEIGHT },
    histogramColumns(waits, " s", "waiting over the whole trip, s"),
  );
};
