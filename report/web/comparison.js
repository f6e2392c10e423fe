// The page of a comparison: the methods side by side, with their intervals.

import { ACCENT } from "./chart.js";
import { showCoalitions } from "./coalitions.js";
import { byId, html, pageData, table } from "./dom.js";
import { capitalised, counted, figure, percent, seconds } from "./format.js";
import { intervalBars } from "./intervals.js";
import { colourOf, marked } from "./providers.js";
import { sharedNotes, textTable } from "./tables.js";

const comparison = pageData("comparison");
const methods = new Map(pageData("methods"));
const overall = comparison.rows.filter((row) => row.provider === null);
const providers = [
  ...new Set(comparison.rows.flatMap((row) => (row.provider === null ? [] : [row.provider]))),
];

const currency = comparison.costs?.currency ?? "";

/**
 * @typedef {object} Measure
 * @property {string} title
 * @property {string} unit
 * @property {number} factor
 * @property {number} decimals
 * @property {(row: ComparisonRow) => Estimate | undefined} of
 */
/** @type {Record<string, Measure>} */
const MEASURES = {
  saving: { title: "Saving", unit: "%", factor: 100, decimals: 1, of: (row) => savingOf(row) },
  rivals: { title: "Of it from rivals", unit: "points", factor: 100, decimals: 1, of: (row) => row.gain_from_rivals },
  order: { title: "An order", unit: currency, factor: 1, decimals: 2, of: (row) => row.figures.cost_per_order },
  pods: { title: "Pods at the peak", unit: "", factor: 1, decimals: 0, of: (row) => row.figures.peak_pods },
  delay: { title: "Mean delay", unit: "s", factor: 1, decimals: 1, of: (row) => row.delay_s },
  wait: { title: "Mean wait", unit: "s", factor: 1, decimals: 1, of: (row) => row.wait_s },
  onTime: { title: "On time", unit: "%", factor: 100, decimals: 1, of: (row) => row.figures.on_time },
  paid: { title: "Cost paid", unit: "", factor: 1, decimals: 0, of: (row) => row.total_cost },
};

/** @param {ComparisonRow} row */
const savingOf = (row) => row.operating_saving || row.saving;

/** @param {Measure} measure */
const isMeasured = (measure) => overall.some(measure.of);

/** @param {ComparisonRow} row */
const methodOf = (row) => capitalised(methods.get(row.variant) || row.variant);

/**
 * The low end, the mean and the high end, in the measure's unit.
 * @type {(row: ComparisonRow, measure: Measure) => number[]}
 */
const interval = (row, measure) => {
  const { mean, margin } = measure.of(row) || { mean: 0, margin: null };
  return [-1, 0, 1].map((side) => measure.factor * (mean + side * (margin || 0)));
};

/** @type {(row: ComparisonRow, measure: Measure) => string} */
const estimate = (row, { of, factor, decimals }) => {
  const found = of(row);
  if (!found) return "";
  const spread = found.margin === null || !comparison.seeds_differ
    ? ""
    : ` ± ${figure(factor * found.margin, decimals)}`;
  return figure(factor * found.mean, decimals) + spread;
};

/**
 * A bar and its interval for each method.
 * @param {HTMLElement} parent
 * @param {{title: import("./dom.js").Content, caption: string, colour: string}} about
 * @param {Measure} measure
 * @param {ComparisonRow[]} rows
 * @param {ComparisonRow[]} peers The rows of all charts that share its scale.
 */
function intervalChart(parent, { title, caption, colour }, measure, rows, peers) {
  const bars = rows.map((row) => ({
    name: methodOf(row),
    text: estimate(row, measure),
    ends: interval(row, measure),
    colour,
  }));
  intervalBars(parent, { title, caption }, bars, peers.flatMap((row) => interval(row, measure)));
}

function showVerdict() {
  const best = overall.reduce((most, row) => (savingOf(row).mean > savingOf(most).mean ? row : most), overall[0]);
  if (!best || savingOf(best).mean <= 0) {
    byId("headline").append("No method saves anything here");
  } else {
    const how = best.variant === "overlap"
      ? "by overlap"
      : best.variant === "own_fleet"
      ? "inside each fleet"
      : methods.get(best.variant);
    byId("headline").append(
      `Platoons ${how} save ${percent(savingOf(best).mean)}, ` +
        `for a mean delay of ${seconds(best.delay_s.mean)}`,
    );
    const own = overall.find((row) => row.variant === "own_fleet" && row !== best);
    if (own && providers.length > 1) {
      const gain = best.gain_from_rivals ? `, so rivals add ${estimate(best, MEASURES.rivals)} points` : "";
      byId("lead").append(`Providers that keep to their own fleets save ${percent(savingOf(own).mean)}${gain}. `);
    }
  }
  const seeds = comparison.seeds.length;
  const basis = seeds < 2
    ? "There was one seed, so there are no intervals."
    : comparison.seeds_differ
    ? `Figures are means over ${seeds} seeds, with 95% intervals.`
    : "The orders and the traffic are the same for every seed, so the intervals have no width.";
  byId("lead").append(`Each method carried the same ${counted(comparison.orders, "order")}. ${basis}`);
}

function showComparison() {
  showVerdict();
  /** @type {[Measure, string][]} */
  const charted = [
    [MEASURES.saving, comparison.costs ? "% of the operating cost with no platoons" : "% of the cost alone"],
    [MEASURES.delay, "Seconds later than alone"],
    isMeasured(MEASURES.onTime)
      ? [MEASURES.onTime, "% of the orders with a deadline"]
      : [MEASURES.pods, "At work at one time"],
  ];
  for (const [measure, caption] of charted) {
    intervalChart(byId("overall"), { title: measure.title, caption, colour: ACCENT }, measure, overall, overall);
  }
  byId("cases").append(textTable(pageData("cases")));
  byId("notes").append(...sharedNotes());
  byId("by-provider").hidden = providers.length < 2;
  providers.forEach((name, index) => {
    const about = { title: marked(index, name), caption: "% of its cost alone", colour: colourOf(index) };
    intervalChart(
      byId("providers"),
      about,
      MEASURES.saving,
      comparison.rows.filter((row) => row.provider === name),
      comparison.rows,
    );
  });

  /** @type {import("./dom.js").Column<ComparisonRow>[]} */
  const measured = Object.values(MEASURES).filter(isMeasured).map((measure) => {
    const { title, unit } = measure;
    return { title: unit ? `${title}, ${unit}` : title, cell: (row) => estimate(row, measure) };
  });
  /** @param {ComparisonRow} row */
  const whose = ({ provider }) =>
    html(
      "span",
      { class: "name" },
      provider === null ? "All" : marked(providers.indexOf(provider), provider),
    );
  byId("figures").append(table(
    [{ title: "Method", cell: methodOf }, { title: "Provider", cell: whose, left: true }, ...measured],
    comparison.rows,
    (row) => row.provider === null,
  ));
}

showComparison();
showCoalitions(comparison.coalitions);
