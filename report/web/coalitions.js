// The part of a comparison's page that says who should partner with whom.

import { ACCENT } from "./chart.js";
import { byId, note, pageData } from "./dom.js";
import { figure } from "./format.js";
import { intervalBars } from "./intervals.js";
import { colourOf, marked } from "./providers.js";
import { textTable } from "./tables.js";

const MOST_BARS = 8;
const WARNING = "#d55e00";

/** @param {Coalitions | undefined} coalitions */
export function showCoalitions(coalitions) {
  const text = pageData("partners");
  if (!coalitions || !text) return;
  byId("coalitions").hidden = false;
  byId("verdict").append(text.verdict.join(" ").replace(/ ± /g, "\u00a0±\u00a0"));

  /** @type {(name: string, estimate: Estimate, colour: string) => Parameters<typeof intervalBars>[2][0]} */
  const bar = (name, { mean, margin }, colour) => ({
    name,
    colour,
    text: figure(mean, text.decimals) + (margin && margin > 1e-6 ? ` ± ${figure(margin, text.decimals)}` : ""),
    ends: [-1, 0, 1].map((side) => mean + side * (margin || 0)),
  });
  /** @type {(title: string, caption: string, bars: ReturnType<typeof bar>[]) => void} */
  const draw = (title, caption, bars) =>
    intervalBars(byId("groups"), { title, caption }, bars, bars.flatMap(({ ends }) => ends));
  /** @type {(groups: Coalition[], field: "gain" | "gain_by_leaving") => Coalition[]} */
  const largest = (groups, field) => groups.sort((a, b) => b[field].mean - a[field].mean).slice(0, MOST_BARS);
  /** @param {Coalition} group */
  const nameOf = (group) => group.members.join(" + ");

  const { groups, providers } = coalitions;
  const pairs = largest(groups.filter((group) => group.members.length === 2), "gain");
  draw(
    "What a pair gains",
    `${text.unit} saved by the two together, over what their own fleets save`,
    pairs.map((pair) => bar(nameOf(pair), pair.gain, ACCENT)),
  );
  const leavers = largest(groups.filter((group) => group.members.length < providers.length), "gain_by_leaving");
  draw(
    "Would a group gain by leaving?",
    `${text.unit} saved by itself, less what its members save among all. Below zero, it stays`,
    leavers.map((group) =>
      bar(nameOf(group), group.gain_by_leaving, group.gain_by_leaving.mean > 1e-6 ? WARNING : ACCENT)
    ),
  );
  const shares = providers.map((share, index) => bar(share.provider, share.over_shapley, colourOf(index)));
  draw(
    "Who gets more than it brings?",
    `${text.unit} really saved, less the Shapley share`,
    shares.length > MOST_BARS
      ? shares.sort((a, b) => Math.abs(b.ends[1]) - Math.abs(a.ends[1])).slice(0, MOST_BARS)
      : shares,
  );

  byId("shares").append(textTable(text.shares, (name, row) => marked(row, name)));
  byId("coalitions").append(...text.notes.map((sentence) => note(sentence)));
}
