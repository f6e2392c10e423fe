// What charts have in common: round scales, a caption, and a drawing that follows its width.

import { html, note, svg } from "./dom.js";
import { brief } from "./format.js";

export const ACCENT = "#1f4e79";

/**
 * The least of 1, 2 and 5 times a power of ten that is at least `value`.
 * @param {number} value
 */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((digit) => digit * power >= value) || 10);
}

/**
 * Round values, at most about `count` steps, from `low` or below to `high` or above.
 * @type {(low: number, high: number, count: number, leastStep?: number) => number[]}
 */
export const ticks = (low, high, count, leastStep = 0) => {
  const step = Math.max(roundStep((high - low || 1) / count), leastStep);
  const first = Math.floor(low / step + 1e-9);
  const steps = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return Array.from({ length: steps + 1 }, (_, index) => (first + index) * step);
};

/**
 * Maps the first and last of `domain` to `from` and `to`.
 * @type {(domain: number[], from: number, to: number) => (value: number) => number}
 */
export const linear = (domain, from, to) => (value) =>
  from + ((to - from) * (value - domain[0])) / (domain[domain.length - 1] - domain[0]);

/** @type {(x1: number, y1: number, x2: number, y2: number, attributes: import("./dom.js").Attributes) => SVGElement} */
export const rule = (x1, y1, x2, y2, attributes) => svg("line", { x1, y1, x2, y2, ...attributes });

/** @type {(x: number, y: number, anchor: "start" | "middle" | "end", text: string, style?: string) => SVGElement} */
export const label = (x, y, anchor, text, style = "") =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, class: style }, text);

/**
 * A line across the chart for each of `values`, with its figure on the left.
 * @type {(values: number[], y: (value: number) => number, left: number, right: number) => SVGElement[]}
 */
export const gridLines = (values, y, left, right) =>
  values.flatMap((at) => [
    rule(left, y(at), right, y(at), { class: "grid" }),
    label(left - 7, y(at), "end", brief(at)),
  ]);

/**
 * An axis from the first of `values` to the last, with a tick and a figure for each.
 * @type {(values: number[], x: (value: number) => number, floor: number) => SVGElement[]}
 */
export const xAxis = (values, x, floor) => [
  rule(x(values[0]), floor, x(values[values.length - 1]), floor, { class: "axis" }),
  ...values.flatMap((at) => [
    rule(x(at), floor, x(at), floor + 4, { class: "axis" }),
    label(x(at), floor + 14, "middle", brief(at)),
  ]),
];

/**
 * Fills a `<figure>`.
 * @param {HTMLElement} host
 * @param {{title: import("./dom.js").Content, caption: import("./dom.js").Content[], height: number}} about
 * @param {(width: number) => SVGElement[]} draw
 */
export function chart(host, { title, caption, height }, draw) {
  const heading = html("figcaption", {}, html("h3", {}, title), note(...caption));
  const drawing = svg("svg", {
    class: "chart",
    height,
    role: "img",
    "aria-label": heading.children[0].textContent || "",
  });
  host.append(heading, drawing);
  const redraw = () => {
    drawing.setAttribute("viewBox", `0 0 ${host.clientWidth} ${height}`);
    drawing.replaceChildren(...draw(host.clientWidth));
  };
  redraw();
  new ResizeObserver(redraw).observe(host);
}
