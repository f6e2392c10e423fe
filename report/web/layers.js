// The map of the whole run: pods on each street, the background traffic, and joins and splits.

import { roundStep } from "./chart.js";
import { byId, html, note } from "./dom.js";
import { brief, counted, figure, metres } from "./format.js";
import { steer } from "./gestures.js";
import { swatch } from "./providers.js";
import { closest, distance, distanceToStreet, quantile } from "./streets.js";
import { STREET_GREY, Viewport } from "./viewport.js";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {Node[]} key
 * @property {(view: Viewport, pen: CanvasRenderingContext2D) => void} paint
 * @property {(view: Viewport, place: import("./streets.js").Point) => string} probe What is at a place.
 */

const REACH_PX = 16;

/** @type {Layer["probe"]} */
const probeStreet = (view, place) => {
  const street = closest(
    view.city.streets,
    (each) => distanceToStreet(each, place, (4 * each.lane) / view.scale),
    REACH_PX / view.scale,
  );
  if (!street) return "";
  const { from, to, pods, length, density } = street;
  return `${from.name} → ${to.name}: ${counted(pods, "pod")}, ` +
    `density ${figure(density)}, ${metres(length)} long.`;
};

/**
 * Streets coloured by a field, on a square-root scale from `low` to `high`. Those below `low` stay grey.
 * @param {import("./streets.js").City} city
 * @param {"pods" | "density"} field
 * @param {{low: number, high: number, ramp: string[], rim?: string}} scale
 * @returns {Pick<Layer, "key" | "paint" | "probe">}
 */
function graded({ streets }, field, { low, high, ramp, rim }) {
  /** @param {number} value */
  const share = (value) =>
    Math.min(1, (Math.sqrt(value) - Math.sqrt(low)) / (Math.sqrt(high) - Math.sqrt(low) || 1));
  const plain = streets.filter((street) => street[field] < low);
  const shades = ramp.map(() => /** @type {typeof streets} */ ([]));
  for (const street of streets) {
    if (street[field] >= low) shades[Math.round(share(street[field]) * (ramp.length - 1))].push(street);
  }

  const marks = [low];
  for (
    let value = roundStep(Math.max(high / 100, 1.1 * low, 1e-3));
    share(value) < 0.9 && value < high;
    value = roundStep(1.1 * value)
  ) {
    if (share(value) - share(marks[marks.length - 1]) > 0.13) marks.push(value);
  }
  return {
    key: [
      html("div", { class: "ramp", style: `background:linear-gradient(to right,${ramp.join()})` }),
      html(
        "div",
        { class: "ticks" },
        ...marks.map((value) => html("span", { style: `left:${100 * share(value)}%` }, brief(value))),
      ),
    ],
    paint(view, pen) {
      /** @param {number} shade */
      const width = (shade) => view.lineWidth * (0.75 + (3 * shade) / ramp.length);
      /** @param {number} shade */
      const lane = (shade) => width(shade) + 1.1 * view.lineWidth;
      view.stroke(pen, plain, STREET_GREY, 0.75 * view.lineWidth, lane(0));
      // A dark rim keeps the light end of a ramp visible on paper.
      shades.forEach((group, shade) => {
        if (rim && shade > ramp.length / 2) view.stroke(pen, group, rim, width(shade) + 0.7, lane(shade));
      });
      shades.forEach((group, shade) => view.stroke(pen, group, ramp[shade], width(shade), lane(shade)));
    },
    probe: probeStreet,
  };
}

/**
 * @param {import("./streets.js").City} city
 * @returns {Layer}
 */
function podLayer(city) {
  const most = quantile(city.streets.map((street) => street.pods), 1);
  const layer = graded(city, "pods", {
    low: 1,
    high: Math.max(1, most),
    ramp: city.ramps.heat,
    rim: city.ramps.heat[0],
  });
  const caption = "Pods over the whole run, in each direction. " +
    `The busiest street carried ${figure(most)}; grey streets carried none.`;
  return {
    ...layer,
    name: "Pods on each street",
    key: most ? [...layer.key, note(caption)] : [note("No pod drove.")],
  };
}

/**
 * @param {import("./streets.js").City} city
 * @param {Summary} summary
 * @returns {Layer}
 */
function densityLayer(city, { network }) {
  // A very short street has a huge density, and would take the whole ramp for itself.
  const high = quantile(city.streets.map((street) => street.density), 0.92) || 1;
  const layer = graded(city, "density", { low: 0, high, ramp: city.ramps.blues });
  const caption = "Vehicles per hour per km, before any change during the run. " +
    `The darkest is ${figure(high)} or more.`;
  return {
    ...layer,
    name: "Background traffic",
    key: [...layer.key, note(caption, network.traffic ? ` The traffic is ${network.traffic}.` : "")],
  };
}

/**
 * @param {import("./streets.js").City} city
 * @returns {Layer}
 */
function meetingLayer({ junctions, streets }) {
  const busy = junctions.filter(({ joins, splits }) => joins + splits > 0).sort((a, b) =>
    b.joins + b.splits - a.joins - a.splits
  );
  const most = quantile(busy.map(({ joins, splits }) => Math.max(joins, splits)), 1);
  const halves = /** @type {const} */ ([
    { field: "joins", colour: "#0072b2", outline: "M.5-1.1a1.1 1.1 0 0 0 0 2.2Z", angle: Math.PI / 2 },
    { field: "splits", colour: "#e69f00", outline: "M-.5-1.1a1.1 1.1 0 0 1 0 2.2Z", angle: -Math.PI / 2 },
  ]);
  const totals = halves.map(({ field, colour, outline }) =>
    html(
      "span",
      {},
      swatch(colour, outline),
      counted(busy.reduce((sum, junction) => sum + junction[field], 0), field.slice(0, -1)),
    )
  );
  const caption = `A half disc’s area shows how often; the largest stands for ${figure(most)}. ` +
    "A pod that arrives leaves its platoon without a split.";
  return {
    name: "Joins and splits",
    key: [html("div", { class: "legend" }, ...totals), note(most ? caption : "No platoon formed.")],
    paint(view, pen) {
      view.stroke(pen, streets, STREET_GREY, 0.75 * view.lineWidth);
      const largest = Math.min(3 + 4 * Math.sqrt(most), 6 + 13 * view.lineWidth, view.width / 24);
      [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = ["#fff", 0.6, 0.88];
      for (const junction of busy) {
        for (const { field, colour, angle } of halves) {
          pen.fillStyle = colour;
          pen.beginPath();
          pen.arc(
            ...view.pixel(junction.at),
            largest * Math.sqrt(junction[field] / most),
            angle,
            angle + Math.PI,
          );
          pen.closePath();
          pen.fill();
          pen.stroke();
        }
      }
    },
    probe(view, place) {
      const near = closest(busy, (junction) => distance(junction.at, place), REACH_PX / view.scale);
      return near
        ? `Node ${near.name}: ${counted(near.joins, "join")} and ${counted(near.splits, "split")}.`
        : "";
    },
  };
}

/**
 * @param {import("./streets.js").City} city
 * @param {Summary} summary
 */
export function showLayers(city, summary) {
  const layers = [podLayer(city), densityLayer(city, summary), meetingLayer(city)];
  let shown = layers[0];
  /** @type {Viewport} */
  const view = new Viewport(byId("map"), city, {
    ground: (pen) => shown.paint(view, pen),
    overlay: () => undefined,
  });
  /** @param {import("./streets.js").Point} pixel */
  const read = (pixel) => byId("readout").replaceChildren(shown.probe(view, view.place(pixel)));
  steer(view, "Map of the run", { tap: read, hover: read });

  for (const layer of layers) {
    const choice = html("input", { type: "radio", name: "layer" });
    choice.checked = layer === shown;
    choice.onchange = () => {
      shown = layer;
      byId("key").replaceChildren(...layer.key);
      byId("readout").replaceChildren();
      view.repaint("ground");
    };
    byId("layers").append(html("label", {}, choice, html("span", {}, layer.name)));
  }
  byId("key").append(...shown.key);
  byId("map-notes").append(city.caveats.join(" "));
}
