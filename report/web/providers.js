// Each provider's colour and shape. The shapes tell providers apart where the colours do not.

import { html, svg } from "./dom.js";

// From the palettes of Okabe and Ito and of Paul Tol, with those first that differ most for colour-blind readers.
const COLOURS = [
  "#0072b2",
  "#e69f00",
  "#882255",
  "#56b4e9",
  "#333333",
  "#cc79a7",
  "#009e73",
  "#d55e00",
  "#332288",
  "#b8b03a",
  "#8c8c8c",
  "#7a4a12",
];

/** Outlines of about the area of a circle of radius 1. There are 5, so 60 providers get a mark of their own. */
const OUTLINES = [
  "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0Z",
  "M-.88-.88H.88V.88H-.88Z",
  "M0-1.3 1.25.9H-1.25Z",
  "M0-1.25 1.25 0 0 1.25-1.25 0Z",
  "M0 1.3 1.25-.9H-1.25Z",
];

/** @param {number} provider */
export const colourOf = (provider) => COLOURS[provider % COLOURS.length];

/**
 * That of its empty pods.
 * @param {number} provider
 */
export const paleColourOf = (provider) =>
  colourOf(provider).replace(/\w\w/g, (part) => Math.round(0.3 * parseInt(part, 16) + 0.7 * 255).toString(16));

/**
 * SVG path data.
 * @param {number} provider
 */
export const outlineOf = (provider) => OUTLINES[provider % OUTLINES.length];

/** @type {(colour: string, outline?: string) => SVGElement} */
export const swatch = (colour, outline = OUTLINES[1]) =>
  svg(
    "svg",
    { class: "mark", viewBox: "-1.1 -1.1 2.2 2.2", "aria-hidden": "true" },
    svg("path", { d: outline, fill: colour }),
  );

/**
 * A name, after its provider's mark.
 * @type {(provider: number, name: string) => HTMLElement}
 */
export const marked = (provider, name) =>
  html("span", {}, swatch(colourOf(provider), outlineOf(provider)), html("bdi", {}, name));
