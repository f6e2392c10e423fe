// The page of a sweep: each figure against each varied key.

import { curveChart } from "./curves.js";
import { byId, html, note, pageData, table } from "./dom.js";
import { capitalised, counted, percent } from "./format.js";
import { marked } from "./providers.js";

const sweep = pageData("sweep");
const findings = pageData("findings");

/** More lines than this cannot be told apart. */
const MOST_CURVES = 6;

const axes = sweep.varied.map((_, axis) => axis).filter((axis) => sweep.varied[axis].values.length > 1);

/**
 * The charts along one key. Another key gives the lines, and menus choose the values of the rest.
 * @param {number} axis
 */
function keySection(axis) {
  const varied = sweep.varied[axis];
  const others = axes.filter((other) => other !== axis);
  const lines = others.find((other) => sweep.varied[other].values.length <= MOST_CURVES);
  const names = lines === undefined
    ? [""]
    : sweep.varied[lines].values.map((value) => `${sweep.varied[lines].key} = ${value}`);
  const menus = others.filter((other) => other !== lines).map((other) => {
    const { key, values } = sweep.varied[other];
    const menu = html("select", {}, ...values.map((value) => html("option", {}, value)));
    return { other, menu, shown: html("label", {}, `${key} `, menu) };
  });
  const [main, rest] = [html("div"), html("div", { class: "multiples narrow below" })];
  const hints = [
    "A mark is hollow where platooning does not clearly pay.",
    varied.numbers ? "A ring shows where that changes." : "",
    sweep.seeds.length > 1 ? "The bars are 95% intervals." : "",
  ];
  const legend = names.flatMap((name, index) => (name ? [marked(index, name)] : []));
  byId("keys").append(html(
    "section",
    {},
    html("h2", {}, `By ${varied.key}`),
    html("div", { class: "legend choices" }, ...legend, ...menus.map(({ shown }) => shown)),
    main,
    note(hints.join(" ")),
    rest,
  ));

  const draw = () => {
    /** @param {SweepPoint} point */
    const place = ({ values }) => (varied.numbers ? varied.numbers[values[axis]] : values[axis]);
    const chosen = sweep.points
      .filter(({ values }) => menus.every(({ other, menu }) => values[other] === menu.selectedIndex))
      .sort((a, b) => place(a) - place(b));
    const curves = names.map((name, index) => ({
      name,
      points: chosen.filter(({ values }) => lines === undefined || values[lines] === index),
    }));
    [main, rest].forEach((parent) => parent.replaceChildren());
    for (const measure of findings.measures) {
      curveChart(measure.key === "saving" ? main : rest, { varied, axis, curves, hurdle: sweep.hurdle }, measure);
    }
  };
  menus.forEach(({ menu }) => menu.addEventListener("change", draw));
  draw();
}

function showSweep() {
  const savings = sweep.points.flatMap((point) => (point.saving ? [point.saving.mean] : []));
  const [least, most] = [Math.min(...savings), Math.max(...savings)].map(percent);
  byId("headline").append(
    savings.length === 0
      ? "No run finished"
      : least === most
      ? `Platoons save ${least}`
      : `Platoons save between ${least} and ${most}`,
  );
  const size = `${counted(sweep.points.length, "combination")}, each with ${counted(sweep.seeds.length, "seed")}.` +
    (sweep.hurdle ? ` Platooning pays where it clearly saves over ${percent(sweep.hurdle)}.` : "");
  byId("lead").append(...[...findings.verdict, size].map((line) => html("span", { class: "line" }, line, " ")));
  (axes.length ? axes : [0]).forEach(keySection);

  const { headings, labels, rows } = findings.table;
  /** @type {import("./dom.js").Column<string[]>[]} */
  const columns = headings.map((heading, column) => ({
    title: column < labels ? heading : capitalised(heading),
    left: column < labels,
    cell: (row) => (column < labels ? row[column] : row[column].replace(/^-/, "−")),
  }));
  byId("figures").append(table(columns, rows, () => false));
  byId("notes").append(...findings.notes.map((text) => note(text)));
}

showSweep();
