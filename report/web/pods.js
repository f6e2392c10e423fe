// Draws pods, platoons, depots, lights and the route of the chosen order.

import { counted, figure } from "./format.js";
import { colourOf, outlineOf, paleColourOf } from "./providers.js";
import { closest, distance } from "./streets.js";
import { STREET_GREY } from "./viewport.js";

/** @typedef {import("./viewport.js").Viewport} View */
/** @typedef {import("./movements.js").Interval} Interval */

const INK = "#1c1c1e";
const LIGHT_COLOUR = "#d9534f";
const TURN = 2 * Math.PI;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * The radius of a group, in pixels: its area grows with its members.
 * @type {(view: View, members: number) => number}
 */
const radiusOf = (view, members) =>
  (1.7 + 1.7 * Math.min(view.lineWidth, (view.width * view.zoom) / 500)) * Math.sqrt(members);

/**
 * Where a group is drawn. Pods that wait at one node sit round it like a sunflower's seeds, so that each shows.
 * @type {(view: View, placement: import("./movements.js").Placement) => import("./streets.js").Point}
 */
const pixelOf = (view, { at, seat }) => {
  const [x, y] = view.pixel(at);
  const reach = seat && 1.5 * radiusOf(view, 1) * Math.sqrt(seat + 1.5);
  return [x + reach * Math.cos(seat * GOLDEN_ANGLE), y + reach * Math.sin(seat * GOLDEN_ANGLE)];
};

/**
 * @param {View} view
 * @param {CanvasRenderingContext2D} pen
 * @param {import("./movements.js").Placement} placement
 * @param {ReplayData["pods"]} members Sorted by provider.
 */
export function drawGroup(view, pen, placement, members) {
  const [pixel, radius] = [pixelOf(view, placement), radiusOf(view, members.length)];
  if (!view.sees(pixel, radius)) return;
  /** @param {ReplayData["pods"][number]} member */
  const shade = ([, provider, isEmpty]) => (isEmpty ? paleColourOf(provider) : colourOf(provider));
  pen.save();
  pen.translate(...pixel);
  pen.scale(radius, radius);
  if (members.length === 1) {
    const [[, provider, isEmpty], colour] = [members[0], shade(members[0])];
    const outline = new Path2D(outlineOf(provider));
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = placement.waiting
      ? ["#fff", colour, 1.3 / radius]
      : [colour, isEmpty ? colourOf(provider) : "#fff", 0.7 / radius];
    pen.fill(outline);
    pen.stroke(outline);
  } else {
    const colours = members.map(shade);
    for (const colour of new Set(colours)) {
      const [from, to] = [colours.indexOf(colour), colours.lastIndexOf(colour) + 1];
      pen.fillStyle = colour;
      pen.beginPath();
      pen.moveTo(0, 0);
      pen.arc(0, 0, 1, TURN * (from / colours.length - 0.25), TURN * (to / colours.length - 0.25));
      pen.fill();
    }
    [pen.strokeStyle, pen.lineWidth] = [INK, 0.8 / radius];
    pen.stroke(new Path2D(outlineOf(0)));
  }
  pen.restore();
}

/**
 * The streets, a cross for each junction with traffic lights, and a house for each depot.
 * @type {(view: View, pen: CanvasRenderingContext2D) => void}
 */
export const drawCity = (view, pen) => {
  view.stroke(pen, view.city.streets, STREET_GREY, 0.75 * view.lineWidth);
  const arm = 1.5 + view.lineWidth;
  [pen.strokeStyle, pen.lineWidth] = [LIGHT_COLOUR, 1];
  pen.beginPath();
  for (const [x, y] of view.city.lights.map((at) => view.pixel(at))) {
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
  }
  pen.stroke();
  view.city.depots.forEach(({ provider, at }, index, depots) => {
    const [x, y] = view.pixel(at);
    const neighbours = depots.slice(0, index).filter((other) => other.at === at).length;
    const house = new Path2D(`M${x + 16 * neighbours} ${y - 22}l9 8h-2v9h-14v-9h-2Z`);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colourOf(provider), "#fff", 2];
    pen.stroke(house);
    pen.fill(house);
  });
};

/** @type {(view: View, pen: CanvasRenderingContext2D, placement: import("./movements.js").Placement) => void} */
export const drawRing = (view, pen, placement) => {
  [pen.strokeStyle, pen.lineWidth] = [INK, 2];
  pen.beginPath();
  pen.arc(...pixelOf(view, placement), radiusOf(view, placement.pods.length) + 4, 0, TURN);
  pen.stroke();
};

/**
 * Thick where the pod had company.
 * @type {(view: View, pen: CanvasRenderingContext2D, legs: Interval[], colour: string) => void}
 */
export const drawRoute = (view, pen, legs, colour) => {
  const route = legs.flatMap((leg) => leg.route);
  if (route.length === 0) return;
  view.stroke(pen, route, "#fff", 8, 0);
  for (const leg of legs) view.stroke(pen, leg.route, colour, leg.pods.length > 1 ? 5.5 : 2, 0);
  [pen.font, pen.textAlign] = ["bold 12px Helvetica, Arial, sans-serif", "center"];
  const ends = { start: route[0].from, end: route[route.length - 1].to };
  for (const [text, { at }] of Object.entries(ends)) {
    const [x, y] = view.pixel(at);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [INK, "#fff", 3];
    pen.strokeText(text, x, y - 9);
    pen.fillText(text, x, y - 9);
    pen.fillRect(x - 3.5, y - 3.5, 7, 7);
  }
};

/**
 * The pods of the group at a pixel.
 * @param {View} view
 * @param {import("./movements.js").Placement[]} placements
 * @param {import("./streets.js").Point} pixel
 */
export const groupAt = (view, placements, pixel) =>
  closest(placements, (group) => distance(pixelOf(view, group), pixel) - radiusOf(view, group.pods.length), 12)?.pods ??
    [];

/** @type {(placements: import("./movements.js").Placement[], all: ReplayData["pods"], hasFleets: boolean) => string} */
export const census = (placements, all, hasFleets) => {
  const platoons = placements.filter(({ pods }) => pods.length > 1);
  const members = platoons.reduce((sum, { pods }) => sum + pods.length, 0);
  const empty = placements.flatMap(({ pods }) => pods).filter((pod) => all[pod][2]);
  return `${counted(placements.length - platoons.length + members, "pod")}, ` +
    `${figure(members)} of them in ${counted(platoons.length, "platoon")}` +
    (hasFleets ? `; ${figure(empty.length)} with no order on board.` : ".");
};
