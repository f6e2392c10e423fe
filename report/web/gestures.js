// Pans and zooms a viewport by mouse, touch and keyboard.

import { html } from "./dom.js";
import { distance } from "./streets.js";

/** @typedef {import("./streets.js").Point} Pixel */

/**
 * @param {import("./viewport.js").Viewport} view
 * @param {string} description
 * @param {{tap: (pixel: Pixel) => void, hover: (pixel: Pixel) => void}} on Enter taps the middle.
 */
export function steer(view, description, on) {
  const surface = view.canvases.overlay;
  surface.tabIndex = 0;
  surface.setAttribute("role", "application");
  surface.setAttribute(
    "aria-label",
    `${description}. The arrows pan, plus and minus zoom, and Enter picks what is in the middle.`,
  );

  /** @type {() => Pixel} */
  const middle = () => [view.width / 2, view.height / 2];
  /** @type {(event: MouseEvent) => Pixel} */
  const at = (event) => [event.offsetX, event.offsetY];
  /** @type {(x: number, y: number) => () => void} */
  const pan = (x, y) => () => view.drag([60 * x, 60 * y], [0, 0]);
  /** @param {number} factor */
  const zoom = (factor) => () => view.drag(middle(), middle(), factor);
  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: pan(-1, 0),
    ArrowRight: pan(1, 0),
    ArrowUp: pan(0, -1),
    ArrowDown: pan(0, 1),
    "+": zoom(1.6),
    "=": zoom(1.6),
    "-": zoom(1 / 1.6),
    0: () => view.show(view.city.home),
    Enter: () => on.tap(middle()),
  };
  surface.onkeydown = (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  const buttons = [["+", "+", "Zoom in"], ["-", "−", "Zoom out"], ["0", "⌂", "Reset the view"]]
    .map(([key, sign, title]) => {
      const button = html("button", { type: "button", title, "aria-label": title }, sign);
      return Object.assign(button, { onclick: keys[key] });
    });
  view.host.append(html("div", { class: "zoom" }, ...buttons));

  /** @type {Map<number, Pixel>} */
  const fingers = new Map();
  let travelled = 0;
  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, at(event));
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = (event) => {
    const [before, now] = [fingers.get(event.pointerId), at(event)];
    if (!before) {
      on.hover(now);
      return;
    }
    const other = [...fingers.values()].find((finger) => finger !== before);
    fingers.set(event.pointerId, now);
    travelled += distance(before, now);
    if (other) view.drag(other, other, distance(now, other) / (distance(before, other) || 1));
    else view.drag(before, now);
  };
  surface.onpointerup = (event) => {
    if (fingers.delete(event.pointerId) && travelled < 6) on.tap(at(event));
  };
  surface.onpointercancel = (event) => fingers.delete(event.pointerId);
  surface.ondblclick = (event) => view.drag(at(event), at(event), 2);
  // A bare wheel scrolls the page until the reader has taken hold of the map.
  surface.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && document.activeElement !== surface) return;
    event.preventDefault();
    view.drag(at(event), at(event), Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 120));
  }, { passive: false });
}
