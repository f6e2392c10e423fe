// A figure against a varied key: a line with its intervals for each value of another key.

import { chart, gridLines, label, linear, rule, ticks } from "./chart.js";
import { html, svg } from "./dom.js";
import { brief, capitalised, figure } from "./format.js";
import { colourOf, outlineOf } from "./providers.js";

/** @typedef {{name: string, points: SweepPoint[]}} Curve Its points are in the order of the axis. */
/** @typedef {{varied: Varied, axis: number, curves: Curve[], hurdle: number}} Plot */

/**
 * The low end, the mean and the high end, in the measure's unit.
 * @type {(point: SweepPoint, measure: SweepMeasure) => number[] | undefined}
 */
const endsOf = (point, { key, factor }) => {
  const found = key === "saving" ? point.saving : point.figures[key];
  return found ? [-1, 0, 1].map((side) => factor * (found.mean + side * (found.margin || 0))) : undefined;
};

/**
 * Numbers that grow by factors, as 100, 300, 1000, lie best on a logarithmic scale.
 * @param {Varied} varied
 */
const isLogarithmic = ({ numbers }) => {
  const sorted = [...(numbers || [])].sort((a, b) => a - b);
  const [low, middle, high] = [sorted[0], sorted[Math.floor(sorted.length / 2)], sorted[sorted.length - 1]];
  return sorted.length > 2 && low > 0 && high >= 8 * low && middle < (Math.sqrt(low * high) + (low + high) / 2) / 2;
};

/**
 * The place of each of the key's values, and the axis that names them.
 * @type {(varied: Varied, left: number, right: number, floor: number) => [number[], SVGElement[]]}
 */
const valueAxis = (varied, left, right, floor) => {
  const { values, numbers } = varied;
  const scaled = numbers ? numbers.map(isLogarithmic(varied) ? Math.log : Number) : values.map((_, at) => at);
  const [low, high] = [Math.min(...scaled), Math.max(...scaled)];
  const margin = high === low ? 1 : numbers ? 0.04 * (high - low) : 0.5;
  const places = scaled.map(linear([low - margin, high + margin], left, right));
  const drawn = [rule(left, floor, right, floor, { class: "axis" })];
  const room = Math.max(6, Math.floor((right - left) / values.length / 6.5));
  let taken = -Infinity;
  for (const at of places.map((_, index) => index).sort((a, b) => places[a] - places[b])) {
    const short = values[at].length > room ? `…${values[at].slice(1 - room)}` : values[at];
    const large = room > 8 ? figure : brief;
    const text = !numbers ? short : Math.abs(numbers[at]) < 1000 ? values[at] : large(numbers[at]);
    drawn.push(rule(places[at], floor, places[at], floor + 4, { class: "axis" }));
    if (places[at] - 3.2 * text.length < taken) continue;
    drawn.push(label(places[at], floor + 14, "middle", text));
    taken = places[at] + 3.2 * text.length + 6;
  }
  return [places, drawn];
};

/**
 * The points of a curve at which platooning starts or stops to pay.
 * @type {(points: SweepPoint[]) => {point: SweepPoint, words: string}[]}
 */
const turningPoints = (points) =>
  points.flatMap((point, at) => {
    if (point.pays !== "yes") return [];
    if (at > 0 && points[at - 1].pays !== "yes") return [{ point, words: "pays from" }];
    if (at + 1 < points.length && points[at + 1].pays !== "yes") return [{ point, words: "pays up to" }];
    return at === 0 ? [{ point, words: "pays already at" }] : [];
  });

/**
 * @param {HTMLElement} parent
 * @param {Plot} plot
 * @param {SweepMeasure} measure
 */
export function curveChart(parent, { varied, axis, curves, hurdle }, measure) {
  const [isSaving, { unit, decimals }] = [measure.key === "saving", measure];
  const span = curves.flatMap(({ points }) => points.flatMap((point) => endsOf(point, measure) || []));
  if (span.length === 0) return;
  // The label of the hurdle needs room below it.
  if (isSaving) span.push(0, 100 * hurdle, 100 * hurdle - 0.06 * Math.max(...span));
  const [low, high] = [Math.min(...span), Math.max(...span)];
  // A flat line must not be blown up into a slope.
  const least = Math.max(0, 0.02 * Math.abs(high) - (high - low));
  const marks = ticks(low - least, high, isSaving ? 8 : 4, 10 ** -decimals);
  const height = isSaving ? 380 : 170;
  const about = { title: capitalised(measure.title) + (unit ? `, ${unit}` : ""), caption: [], height };

  chart(parent.appendChild(html("figure", { "data-figure": measure.key })), about, (width) => {
    const [left, right, floor] = [44, width - 8, height - (isSaving ? 44 : 24)];
    const y = linear(marks, floor, 14);
    const [places, drawn] = valueAxis(varied, left, right, floor);
    drawn.unshift(...gridLines(marks, y, left, right));
    if (isSaving) {
      const [scale, line] = [isLogarithmic(varied) ? ", on a logarithmic scale" : "", y(100 * hurdle)];
      drawn.push(label((left + right) / 2, height - 8, "middle", varied.key + scale));
      drawn.push(rule(left, line, right, line, { class: "axis", "stroke-dasharray": "5 4" }));
      drawn.push(label(right, line + 11, "end", `platooning pays above ${brief(100 * hurdle)}%`, "halo"));
    }
    /** @type {number[][]} */
    const labelled = [];
    /** @type {Map<string, SVGElement>} Each text once, and over all curves. */
    const texts = new Map();
    curves.forEach(({ name, points }, index) => {
      const colour = colourOf(index);
      // Lines leave names, which have no order, apart; so their intervals stand side by side.
      const shift = varied.numbers ? 0 : (index - (curves.length - 1) / 2) * Math.min(10, 40 / curves.length);
      const dots = points.flatMap((point) => {
        const ends = endsOf(point, measure);
        return ends ? [{ point, ends, x: places[point.values[axis]] + shift, ys: ends.map(y) }] : [];
      });
      /** @param {number} end */
      const along = (end) => dots.map(({ x, ys }) => `${x},${ys[end]}`);
      if (varied.numbers) {
        const band = [...along(0), ...along(2).reverse()].join(" ");
        drawn.push(svg("polygon", { points: band, fill: colour, opacity: 0.12 }));
        drawn.push(svg("polyline", { points: along(1).join(" "), fill: "none", stroke: colour, "stroke-width": 2 }));
      }
      for (const { point, ends, x, ys } of dots) {
        const [from, mean, to] = ends.map((end) => figure(end, decimals));
        const where = `${varied.key} = ${varied.values[point.values[axis]]}${name && `, ${name}`}`;
        const mark = {
          d: outlineOf(index),
          transform: `translate(${x},${ys[1]}) scale(${isSaving ? 4.5 : 3})`,
          fill: isSaving && point.pays !== "yes" ? "#fff" : colour,
          stroke: colour,
          "stroke-width": 0.35,
        };
        drawn.push(rule(x, ys[0], x, ys[2], { stroke: colour, class: "interval" }));
        drawn.push(svg("path", mark, svg("title", {}, `${where}: ${mean}${from === to ? "" : ` (${from} to ${to})`}`)));
      }
      if (!isSaving || !varied.numbers) return;
      for (const { point, words } of turningPoints(dots.map((dot) => dot.point))) {
        const [x, at] = [places[point.values[axis]], y(100 * (point.saving?.mean || 0))];
        const text = `${words} ${varied.values[point.values[axis]]}`;
        const ring = { cx: x, cy: at, r: 10, fill: "none", stroke: colour, "stroke-width": 1.5, class: "turn" };
        drawn.push(svg("circle", ring, svg("title", {}, text)));
        const gaps = curves.flatMap((curve) => curve.points)
          .filter((other) => other.values[axis] === point.values[axis] && other.saving)
          .map((other) => at - y(100 * (other.saving?.mean || 0)));
        const isBelow = gaps.some((gap) => gap > 0 && gap < 40);
        const [textX, textY] = isBelow ? [x + 12, at + 16] : [x - 8, at - 19];
        if (labelled.some(([toX, toY]) => Math.abs(toX - textX) < 110 && Math.abs(toY - textY) < 14)) continue;
        if (texts.has(text)) continue;
        labelled.push([textX, textY]);
        const runsRight = isBelow ? x < right - 110 : x < left + 110;
        texts.set(text, label(textX, textY, runsRight ? "start" : "end", text, "strong halo"));
      }
    });
    return [...drawn, ...texts.values()];
  });
}
