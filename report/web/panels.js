// The live page's text: the headline, each provider's saving, the feed of meetings and the agents' health.

import { byId, html, note, table } from "./dom.js";
import { clock, cost, counted, figure, percent } from "./format.js";
import { marked, swatch } from "./providers.js";
import { stepLine } from "./talks.js";

/** @typedef {PageData["live"]} Setting */

const FEED_LENGTH = 14;

/** @type {(amount: number, setting: Setting) => string} */
export const priced = (amount, { currency }) => (currency ? `${cost(amount)}\u00a0${currency}` : cost(amount));

/** @type {(state: LiveState, setting: Setting) => void} */
export const showTallies = ({ providers, phase }, setting) => {
  /** @param {keyof LiveTally} field */
  const sum = (field) => providers.reduce((total, tally) => total + tally[field], 0);
  const all = { ...providers[0] };
  for (const field of /** @type {(keyof LiveTally)[]} */ (Object.keys(all))) all[field] = sum(field);
  /** @param {LiveTally} tally */
  const share = ({ alone, paid }) => (alone > 0 ? percent(1 - paid / alone) : "–");
  const delivered = `${figure(all.ended - all.undelivered)} of ${counted(all.orders, "order")} delivered`;
  const gap = `${percent(Math.abs(1 - all.paid / all.alone))} ${all.paid > all.alone ? "more" : "less"}`;
  const headline = all.alone > 0 ? `${delivered}, for ${gap} than alone` : delivered;
  byId("headline").textContent = phase === "starting" ? "The city is starting" : headline;

  /** @param {number} provider */
  const name = (provider) => (provider < 0 ? "All" : marked(provider, setting.providers[provider]));
  /** @type {import("./dom.js").Column<LiveTally>[]} */
  const columns = [
    { title: "Provider", cell: (tally) => html("span", { class: "name" }, name(providers.indexOf(tally))) },
    { title: "Delivered", cell: ({ ended, undelivered }) => figure(ended - undelivered) },
    ...(all.late ? [{ title: "Late", cell: (/** @type {LiveTally} */ { late }) => figure(late) }] : []),
    { title: setting.currency ? `Saved, ${setting.currency}` : "Saved", cell: ({ alone, paid }) => cost(alone - paid) },
    { title: "Saving", cell: share },
  ];
  byId("providers").replaceChildren(table(columns, [...providers, all], (tally) => tally === all));
  byId("definitions").textContent = "Against each delivered order’s own route" +
    (setting.currency ? ", with the cost of waiting and without empty trips." : ".") +
    (all.undelivered ? ` Not delivered: ${figure(all.undelivered)}.` : "");
};

/** @type {(talk: LiveTalk) => number[]} */
const talkers = ([, , , steps]) => [...new Set(steps.flatMap(([, provider]) => (provider === null ? [] : [provider])))];

/** @type {(talk: LiveTalk, setting: Setting) => HTMLElement} */
const feedItem = (talk, setting) => {
  const [, time, node, steps] = talk;
  const [kind, , , [saving]] = steps[steps.length - 1];
  const names = talkers(talk).sort((a, b) => a - b).flatMap((each) => [" ", marked(each, setting.providers[each])]);
  const verb = names.length > 2 ? "save" : "saves";
  const outcome = kind === "agreed" ? ` ${verb} ${priced(saving, setting)}` : ": no agreement";
  return html(
    "details",
    { open: "" },
    html("summary", {}, html("small", {}, `${clock(time)}, node `, html("bdi", {}, node)), ...names, outcome),
    // The coordinator's reasons are the same few, and would crowd the providers' out.
    html("ol", {}, ...steps.map(([word, provider, reason, figures]) =>
      stepLine([word, provider, word === "proposal" ? "" : reason, figures], setting.providers)
    )),
  );
};

/** A feed that takes one new meeting at a time, so that it can be read, and none while it is pointed at. */
export class Feed {
  /** @param {Setting} setting */
  constructor(setting) {
    this.setting = setting;
    this.latest = -Infinity;
    byId("feed").append(note("None has ended yet."));
  }

  /** @param {LiveState} state */
  show({ feed, meetings }) {
    const host = byId("feed");
    byId("feed-title").textContent = meetings ? `Meetings: some of ${figure(meetings)} so far` : "Meetings";
    const fresh = feed.filter(([, time]) => time > this.latest);
    if (fresh.length === 0 || host.matches(":hover, :focus-within")) return;
    const isFirst = this.latest === -Infinity;
    this.latest = Math.max(...fresh.map(([, time]) => time));
    if (isFirst) host.replaceChildren();
    // Rivals who bargain have the most to show.
    const best = fresh.reduce((a, b) => (b[3].length > a[3].length ? b : a));
    for (const talk of isFirst ? fresh.slice(0, FEED_LENGTH).reverse() : [best]) {
      host.firstElementChild?.removeAttribute("open");
      host.prepend(feedItem(talk, this.setting));
    }
    while (host.children.length > FEED_LENGTH) host.lastElementChild?.remove();
  }
}

/** @param {LiveState} state */
export function showAgents({ agents, phase }) {
  /** @param {number | null} value */
  const milliseconds = (value) => (value === null ? "–" : `${figure(value, value < 10 ? 1 : 0)}\u00a0ms`);
  /** @param {LiveAgent} agent */
  const health = ({ is_present: isPresent, silent_s: silent }) => {
    const words = isPresent ? "Working" : silent === null ? "Not yet heard" : `Silent for ${figure(silent)}\u00a0s`;
    return phase === "closed" ? "Done" : html("span", {}, swatch(isPresent ? "#009e73" : "#d55e00"), words);
  };
  /** @type {import("./dom.js").Column<LiveAgent>[]} */
  const columns = [
    { title: "Agent", cell: ({ kind, name }) => html("span", {}, `${kind}: `, html("bdi", {}, name)) },
    { title: "Health", cell: health, left: true },
    { title: "Median latency", cell: (agent) => milliseconds(agent.median_ms) },
    { title: "Worst", cell: (agent) => milliseconds(agent.worst_ms) },
    { title: "Too late", cell: (agent) => figure(agent.missed) },
  ];
  byId("agents").replaceChildren(table(columns, agents, () => false));
}
