// The business case of a run in money: the same day with platoons and without.

import { byId, html } from "./dom.js";
import { counted, figure, percent } from "./format.js";
import { marked } from "./providers.js";
import { textTable } from "./tables.js";

/** @type {(summary: Summary, currency: string) => string} */
export const moneyHeadline = ({ cost_per_order: now = 0, baseline, platoons }, currency) => {
  const before = baseline?.cost_per_order;
  if (!before || platoons === 0) {
    return `${platoons ? "With" : "With no"} platoons, an order costs ${figure(now, 2)} ${currency}`;
  }
  return `Platoons ${now > before ? "raise" : "cut"} the cost of an order by ${percent(Math.abs(1 - now / before))}, ` +
    `from ${figure(before, 2)} to ${figure(now, 2)} ${currency}`;
};

/** @type {(summary: Summary, currency: string) => string} */
export const moneyLead = (summary, currency) => {
  const { baseline, operating_cost: cost = 0, peak_pods: pods, median_delivery_s: median } = summary;
  const whose = `${counted(summary.orders, "order")} of ${counted(summary.providers.length, "provider")}`;
  if (!baseline || summary.platoons === 0) {
    return `The ${whose} cost ${figure(cost, 2)} ${currency}, and took ${counted(pods, "pod")} at the peak.`;
  }
  const saved = (baseline.operating_cost || 0) - cost;
  const [more, longer] = [pods - baseline.peak_pods, ((median || 0) - (baseline.median_delivery_s || 0)) / 60];
  const fleet = more === 0 ? "as many pods" : counted(Math.abs(more), `${more > 0 ? "more" : "fewer"} pod`);
  const time = Math.abs(longer) < 0.05
    ? "as long as without them"
    : `${figure(Math.abs(longer), 1)}\u00a0min ${longer > 0 ? "longer" : "less"}`;
  const sum = figure(Math.abs(saved), Math.abs(saved) < 100 ? 2 : 0);
  return `On the ${whose}, they ${saved < 0 ? "add" : "save"} ${sum} ${currency}. ` +
    `The peak needs ${fleet}, and the median delivery takes ${time}.`;
};

/** @param {[totals: TextTable, providers: TextTable]} tables */
export function showBusinessCase([totals, providers]) {
  byId("business").hidden = false;
  byId("business").append(textTable(totals));
  byId("providers").append(textTable(providers, (name, row) => html("span", { class: "name" }, marked(row, name))));
}
