// A map's window on the city: two canvases, a scale bar, and the arithmetic of pan and zoom.

import { roundStep } from "./chart.js";
import { html } from "./dom.js";
import { metres } from "./format.js";
import { distance } from "./streets.js";

/** @typedef {import("./streets.js").Point} Point */
/** @typedef {import("./streets.js").Street} Street */
/** @typedef {(pen: CanvasRenderingContext2D) => void} Painter */

export const STREET_GREY = "#c4c4c4";
const MAX_ZOOM = 400;

export class Viewport {
  /**
   * @param {HTMLElement} host
   * @param {import("./streets.js").City} city
   * @param {{ground: Painter, overlay: Painter}} painters The overlay can be repainted without the ground.
   */
  constructor(host, city, painters) {
    this.host = host;
    this.city = city;
    this.painters = painters;
    this.canvases = { ground: html("canvas"), overlay: html("canvas") };
    this.scaleBar = html("div", { class: "scale" });
    /** @type {Point} */
    this.centre = [0, 0];
    /** Pixels for each of the map's units, as a multiple of those that fit the city's home in. */
    this.zoom = 1;
    this.scale = 1;
    this.width = 0;
    this.height = 0;
    /** @type {Set<"ground" | "overlay">} */
    this.stale = new Set();

    const { left, top, right, bottom } = city.home;
    host.style.aspectRatio = String(Math.min(1.8, Math.max(0.85, (right - left + 1) / (bottom - top + 1))));
    host.append(this.canvases.ground, this.canvases.overlay, this.scaleBar);
    this.show(city.home);
    new ResizeObserver(() => {
      this.moveTo(this.centre, this.zoom);
      // At the next frame, the old picture would have been shown stretched, or printed so.
      this.paint();
    }).observe(host);
  }

  /**
   * The scale at which a box just fits.
   * @param {import("./streets.js").Box} box
   */
  fitting({ left, top, right, bottom }) {
    const { clientWidth, clientHeight } = this.host;
    // Clear of the zoom buttons and the scale bar, unless the map is too small to spare the room.
    const [width, height] = [clientWidth, clientHeight].map((side) => Math.max(0.85 * side, side - 104, 1));
    return Math.min(width / (right - left + 1), height / (bottom - top + 1));
  }

  /** @param {import("./streets.js").Box} box */
  show(box) {
    this.moveTo(
      [(box.left + box.right) / 2, (box.top + box.bottom) / 2],
      this.fitting(box) / this.fitting(this.city.home),
    );
  }

  /** @param {number} zoom */
  allowed(zoom) {
    return Math.min(MAX_ZOOM, Math.max(zoom, this.fitting(this.city.whole) / this.fitting(this.city.home)));
  }

  /**
   * @param {Point} centre
   * @param {number} zoom
   */
  moveTo([x, y], zoom) {
    const { left, top, right, bottom } = this.city.whole;
    this.centre = [Math.min(right, Math.max(left, x)), Math.min(bottom, Math.max(top, y))];
    this.zoom = this.allowed(zoom);
    this.scale = this.zoom * this.fitting(this.city.home);
    [this.width, this.height] = [this.host.clientWidth, this.host.clientHeight];
    this.host.classList.toggle("zoomed", this.zoom > 1.01);
    if (this.city.metresPerUnit) {
      const perPixel = this.city.metresPerUnit / this.scale;
      const length = Math.max(1, roundStep(45 * perPixel));
      this.scaleBar.textContent = metres(length);
      this.scaleBar.style.width = `${length / perPixel}px`;
    }
    this.repaint("ground");
    this.repaint("overlay");
  }

  /**
   * Zooms by `factor`, and brings what was at the pixel `from` to the pixel `to`.
   * @param {Point} from
   * @param {Point} to
   */
  drag(from, to, factor = 1) {
    const [x, y] = this.place(from);
    const zoom = this.allowed(this.zoom * factor);
    const scale = (this.scale * zoom) / this.zoom;
    this.moveTo([x - (to[0] - this.width / 2) / scale, y - (to[1] - this.height / 2) / scale], zoom);
  }

  /**
   * @param {Point} place
   * @returns {Point}
   */
  pixel([x, y]) {
    return [
      (x - this.centre[0]) * this.scale + this.width / 2,
      (y - this.centre[1]) * this.scale + this.height / 2,
    ];
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  place([x, y]) {
    return [
      (x - this.width / 2) / this.scale + this.centre[0],
      (y - this.height / 2) / this.scale + this.centre[1],
    ];
  }

  /** @param {Point} pixel */
  sees([x, y], margin = 0) {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }

  /** The width of a plain street: thinner where streets crowd. */
  get lineWidth() {
    return Math.min(2.2, Math.max(0.45, Math.sqrt(this.city.typicalLength * this.scale) / 4));
  }

  /**
   * Paints a canvas at the next frame.
   * @param {"ground" | "overlay"} name
   */
  repaint(name) {
    if (this.stale.size === 0) requestAnimationFrame(() => this.paint());
    this.stale.add(name);
  }

  paint() {
    for (const name of this.stale) {
      this.stale.delete(name);
      // At least twice the pixels, so that the map prints well.
      const [canvas, density] = [this.canvases[name], Math.max(2, devicePixelRatio)];
      [canvas.width, canvas.height] = [this.width * density, this.height * density];
      const pen = canvas.getContext("2d");
      if (!pen) continue;
      pen.scale(density, density);
      pen.lineCap = pen.lineJoin = "round";
      this.painters[name](pen);
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Street[]} streets
   * @param {string} colour
   * @param {number} width
   * @param {number} laneWidth
   */
  stroke(pen, streets, colour, width, laneWidth = 1.25 * width + 0.4) {
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    pen.beginPath();
    streets.forEach(({ points, lane, drawnLength }, count) => {
      if (!this.sees(this.pixel(points[0]), drawnLength * this.scale + 20)) return;
      points.forEach((point, index) => {
        const [before, after] = [points[index - 1] || point, points[index + 1] || point];
        const step = (lane * laneWidth) / (distance(before, after) || 1);
        const [x, y] = this.pixel(point);
        pen[index ? "lineTo" : "moveTo"](
          x - step * (after[1] - before[1]),
          y + step * (after[0] - before[0]),
        );
      });
      // One huge path takes far longer to fill than many small ones.
      if (count % 200 === 199) {
        pen.stroke();
        pen.beginPath();
      }
    });
    pen.stroke();
  }
}
