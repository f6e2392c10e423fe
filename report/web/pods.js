// Draws pods, platoons and the route of the chosen order.

import { colourOf, outlineOf } from "./providers.js";

/** @typedef {import("./viewport.js").Viewport} View */

const INK = "#1c1c1e";
const TURN = 2 * Math.PI;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * The radius of a group, in pixels: its area grows with its members.
 * @type {(view: View, members: number) => number}
 */
export const radiusOf = (view, members) =>
  (1.7 + 1.7 * Math.min(view.lineWidth, (view.width * view.zoom) / 500)) * Math.sqrt(members);

/**
 * Where a group is drawn. Pods that wait at one node sit round it like a sunflower's seeds, so that each shows.
 * @type {(view: View, sighting: import("./movements.js").Sighting) => import("./streets.js").Point}
 */
export const pixelOf = (view, { at, seat }) => {
  const [x, y] = view.pixel(at);
  const reach = seat && 1.5 * radiusOf(view, 1) * Math.sqrt(seat + 1.5);
  return [x + reach * Math.cos(seat * GOLDEN_ANGLE), y + reach * Math.sin(seat * GOLDEN_ANGLE)];
};

/**
 * @param {View} view
 * @param {CanvasRenderingContext2D} pen
 * @param {import("./movements.js").Sighting} sighting
 * @param {number[]} providers Of its pods, sorted.
 */
export function drawGroup(view, pen, sighting, providers) {
  const [pixel, radius] = [pixelOf(view, sighting), radiusOf(view, providers.length)];
  if (!view.sees(pixel, radius)) return;
  pen.save();
  pen.translate(...pixel);
  pen.scale(radius, radius);
  if (providers.length === 1) {
    const [outline, colour] = [new Path2D(outlineOf(providers[0])), colourOf(providers[0])];
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = sighting.waiting
      ? ["#fff", colour, 1.3 / radius]
      : [colour, "#fff", 0.7 / radius];
    pen.fill(outline);
    pen.stroke(outline);
  } else {
    for (const provider of new Set(providers)) {
      const [from, to] = [providers.indexOf(provider), providers.lastIndexOf(provider) + 1];
      pen.fillStyle = colourOf(provider);
      pen.beginPath();
      pen.moveTo(0, 0);
      pen.arc(0, 0, 1, TURN * (from / providers.length - 0.25), TURN * (to / providers.length - 0.25));
      pen.fill();
    }
    [pen.strokeStyle, pen.lineWidth] = [INK, 0.8 / radius];
    pen.stroke(new Path2D(outlineOf(0)));
  }
  pen.restore();
}

/** @type {(view: View, pen: CanvasRenderingContext2D, sighting: import("./movements.js").Sighting) => void} */
export const drawRing = (view, pen, sighting) => {
  [pen.strokeStyle, pen.lineWidth] = [INK, 2];
  pen.beginPath();
  pen.arc(...pixelOf(view, sighting), radiusOf(view, sighting.pods.length) + 4, 0, TURN);
  pen.stroke();
};

/**
 * Thick where the pod had company.
 * @type {(view: View, pen: CanvasRenderingContext2D, legs: import("./movements.js").Spell[], colour: string) => void}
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
