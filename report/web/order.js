// What the page tells of one order: its price, trip, partners and negotiations.

import { html, note } from "./dom.js";
import { clock, figure, metres, percent, seconds } from "./format.js";
import { marked } from "./providers.js";
import { stepLine } from "./talks.js";

/**
 * @typedef {object} Run
 * @property {ReplayData} data
 * @property {import("./streets.js").City} city
 * @property {import("./movements.js").Movements} movements
 * @property {string[]} providers
 * @property {boolean} inMoney
 */

/** @type {(run: Run, pod: number) => Node[]} */
const negotiations = ({ data: { talks, words }, providers }, pod) =>
  talks.filter(([, , pods]) => pods.includes(pod)).map(([time, node, , steps]) => {
    const lines = steps.map(([kind, provider, reason, figures]) =>
      stepLine([words[kind], provider, words[reason], figures], providers)
    );
    const outcome = steps.some(([kind]) => words[kind] === "agreed") ? "agreed" : "no agreement";
    return html(
      "details",
      {},
      html("summary", {}, `${clock(time)} at node ${words[node]}: ${outcome}`),
      html("ol", {}, ...lines),
    );
  });

/** @type {(run: Run, pod: number, choose: (pod: number) => void) => Node[]} */
const partners = ({ data, movements, providers }, pod, choose) => {
  /** @type {Map<number, number>} */
  const together = new Map();
  for (const { pods, route } of movements.legsOf[pod]) {
    const length = route.reduce((sum, street) => sum + street.length, 0);
    for (const other of pods) if (other !== pod) together.set(other, (together.get(other) || 0) + length);
  }
  return [...together].sort((a, b) => b[1] - a[1]).map(([other, length]) => {
    const [id, provider, isEmpty] = data.pods[other];
    const name = other < data.trips.length
      ? Object.assign(html("button", { type: "button", class: "link" }, marked(provider, id)), {
        onclick: () => choose(other),
      })
      : marked(provider, id);
    return html(
      "li",
      {},
      name,
      " ",
      html("small", {}, html("bdi", {}, providers[provider]), `${isEmpty ? ", empty" : ""}, for ${metres(length)}`),
    );
  });
};

/** @type {(run: Run, pod: number, choose: (pod: number) => void) => Node[]} */
export const describeOrder = (run, pod, choose) => {
  const [id, provider] = run.data.pods[pod];
  const [origin, destination, status, release, arrival, delay, wait, length, alone, price, transfers] =
    run.data.trips[pod];
  const [start, decimals] = [run.data.starts[pod], run.inMoney ? 3 : 2];
  const facts = [
    ["Cost alone", figure(alone, decimals)],
    ["Price", figure(price, decimals)],
    ["Side payments", transfers ? figure(transfers, decimals) : ""],
    ["Saving", arrival !== null && alone > 0 ? percent(1 - (price + transfers) / alone) : ""],
    ["Released", clock(release)],
    ["Loaded", start ? clock(start[0]) : ""],
    ["Pod", start ? start[1] : ""],
    ["Arrived", arrival === null ? "" : clock(arrival)],
    ["Delay", delay === null ? "" : seconds(delay)],
    ["Waited", seconds(wait)],
    ["Drove", metres(length)],
  ].filter(([, value]) => value);
  const [company, talks] = [partners(run, pod, choose), negotiations(run, pod)];
  const [from, to] = [origin, destination].map((node) => run.city.junctions[node].name);
  return [
    html("h3", {}, "Order ", html("bdi", {}, id)),
    html("p", {}, marked(provider, run.providers[provider]), ` · from ${from} to ${to} · ${status}`),
    html("dl", {}, ...facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)])),
    html("h4", {}, "Negotiations"),
    ...(talks.length ? talks : [note("There were none.")]),
    html("h4", {}, "Partners"),
    ...(company.length
      ? [html("ul", {}, ...company), note("On the map, its route is thick where it had company.")]
      : [note("It had none.")]),
  ];
};
