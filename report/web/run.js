// The page of a run. It leads with the business case, or else with what each provider saved, and at what delay.

import { showActivity } from "./activity.js";
import { moneyHeadline, moneyLead, showBusinessCase } from "./business.js";
import { showDistributions } from "./distributions.js";
import { byId, html, pageData, table } from "./dom.js";
import { clock, cost, counted, figure, percent, seconds } from "./format.js";
import { showLayers } from "./layers.js";
import { colourOf, marked } from "./providers.js";
import { showReplay } from "./replay.js";
import { unpackCity } from "./streets.js";
import { sharedNotes } from "./tables.js";

/** @param {Summary} summary */
function headline(summary) {
  const { orders, delivered, late, platoons, saving, mean_delay_s: delay, costs } = summary;
  if (orders === 0) return "This run had no orders";
  if (delivered + late === 0) return "No order arrived";
  if (costs) return moneyHeadline(summary, costs.currency);
  if (platoons === 0) return "Every pod drove alone";
  const change = `Platoons ${saving < 0 ? "raised" : "cut"} costs by ${percent(Math.abs(saving))}`;
  const ratio = summary.distance_ratio || 1;
  if (ratio > 1.5) return `${change}, on routes ${figure(ratio, 1)} times as long as the shortest`;
  return delay < 0.05
    ? `${change}, with no delay on average`
    : `${change}, for a mean delay of ${seconds(delay)}`;
}

/** @param {Summary} summary */
function lead(summary) {
  if (summary.orders === 0) return "";
  const sent = `${counted(summary.providers.length, "provider")} sent ${counted(summary.orders, "order")}`;
  const sentences = [
    summary.costs
      ? moneyLead(summary, summary.costs.currency)
      : `${sent}, and paid ${cost(summary.total_cost)} against ${cost(summary.alone_cost)} alone.`,
  ];
  if (summary.platoons > 0) {
    const mixed = summary.providers.length > 1
      ? `, ${figure(summary.cross_provider_platoons)} of them across providers`
      : "";
    const [meetings, platoons] = [counted(summary.meetings, "meeting"), counted(summary.platoons, "platoon")];
    sentences.push(`In ${meetings} the pods formed ${platoons}${mixed}.`);
  }
  const missed = /** @type {const} */ (["late", "unroutable", "stranded"])
    .filter((status) => summary[status] > 0)
    .map((status) => `${figure(summary[status])} ${summary[status] === 1 ? "was" : "were"} ${status}`);
  const arrived = summary.on_time === null ? "Every order arrived." : "Every order arrived on time.";
  sentences.push(missed.length ? `Of the orders, ${missed.join(" and ")}.` : arrived);
  return sentences.join(" ");
}

/** @param {Summary} summary */
function providerTable(summary) {
  const rows = [
    ...summary.providers.map((figures, index) => ({ ...figures, index })),
    { ...summary, name: "All", index: -1 },
  ];
  /** @typedef {typeof rows[number]} Row */

  /**
   * A figure and its bar.
   * @type {(field: "saving" | "mean_delay_s", format: (value: number) => string) => (row: Row) => Node}
   */
  const gauge = (field, format) => {
    const low = rows.reduce((least, row) => Math.min(least, row[field]), 0);
    const span = rows.reduce((most, row) => Math.max(most, row[field]), 0) - low || 1;
    // All figures get the same room, so that the bars have one zero.
    const room = `width:${0.5 * Math.max(...rows.map((row) => format(row[field]).length)) + 1.2}em`;
    return (row) => {
      const [start, width] = [Math.min(0, row[field]) - low, Math.abs(row[field])].map((part) =>
        (100 * part) / span
      );
      const colour = field === "saving" && row.index >= 0
        ? colourOf(row.index)
        : field === "saving"
        ? "#6b6f75"
        : "#c3c5c8";
      // Where bars go left too, a line shows their zero.
      const zero = low < 0 ? `;border-${row[field] < 0 ? "right" : "left"}:1px solid` : "";
      const bar = html("span", { style: `margin-left:${start}%;width:${width}%;background:${colour}${zero}` });
      return html(
        "span",
        { class: "gauge" },
        html("span", { style: room }, format(row[field])),
        html("span", { class: "track" }, bar),
      );
    };
  };
  /** @type {import("./dom.js").Column<Row>} */
  const onTime = { title: "On time", cell: (row) => (row.on_time === null ? "–" : percent(row.on_time)) };
  const decimals = summary.alone_cost < 1000 ? 2 : 0;
  return table(
    [
      {
        title: "Provider",
        cell: (row) =>
          html("span", { class: "name" }, row.index < 0 ? row.name : marked(row.index, row.name)),
      },
      { title: "Saving", cell: gauge("saving", percent), left: true },
      { title: "Mean delay", cell: gauge("mean_delay_s", seconds), left: true },
      { title: "Orders", cell: (row) => figure(row.orders) },
      ...(summary.on_time === null ? [] : [onTime]),
      { title: "Cost alone", cell: (row) => figure(row.alone_cost, decimals) },
      { title: "Cost paid", cell: (row) => figure(row.total_cost, decimals) },
      { title: "Side payments", cell: (row) => figure(row.transfers, decimals) },
    ],
    rows,
    (row) => row.index < 0,
  );
}

/** @param {Summary} summary */
function definitions({ rules, seed, duration_s: duration, network }) {
  const facts = `Method: ${rules.method}. Seed: ${seed}. Duration: ${clock(duration)}.`;
  if (rules.cost === "money") {
    return "Costs count empty trips, standing time and side payments. Pods at the peak are those that load, drive " +
      "or unload at one time, added up over the providers. The time to deliver runs from an order's release to " +
      `its arrival, and nine in ten orders take at most the p90. ${facts}`;
  }
  const unit =
    { density: "traffic density", length: "length in metres", time: "driving time in seconds" }[rules.cost];
  const source = rules.cost === "density" && network.traffic ? `. The traffic is ${network.traffic}` : "";
  return "Saving and delay are measured against each order driving its own route alone. " +
    `A street costs its ${unit}${source}. ` +
    "Cost paid includes side payments, which are negative where a provider received more than it paid. " + facts;
}

function showRun() {
  const summary = pageData("summary");
  byId("headline").append(headline(summary));
  byId("lead").append(lead(summary));
  const business = pageData("business");
  if (business) showBusinessCase(business);
  else byId("providers").append(providerTable(summary));
  byId("notes").append(...sharedNotes());
  showActivity(pageData("activity"), summary);
  byId("definitions").append(definitions(summary));
  const city = unpackCity(pageData("map"));
  showLayers(city, summary);
  showReplay(city, pageData("replay"), summary);
  showDistributions(pageData("charts"), summary);
}

showRun();
