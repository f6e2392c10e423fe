// Bars with their intervals, one below the other.

import { chart, label, linear, ticks, xAxis } from "./chart.js";
import { html, svg } from "./dom.js";

/**
 * @param {HTMLElement} parent
 * @param {{title: import("./dom.js").Content, caption: string}} about
 * @param {{name: string, text: string, ends: number[], colour: string}[]} bars Low end, mean and high end.
 * @param {number[]} span The values that the scale must hold.
 */
export function intervalBars(parent, { title, caption }, bars, span) {
  const marks = ticks(Math.min(0, ...span), Math.max(0, ...span), 6);
  const floor = 42 * bars.length + 2;
  chart(parent.appendChild(html("figure")), { title, caption: [caption], height: floor + 22 }, (width) => {
    const x = linear(marks, 4, width - 10);
    const drawn = bars.flatMap(({ name, text, ends, colour }, index) => {
      const [[low, mean, high], y] = [ends.map(x), 42 * index + 29];
      const room = Math.max(8, Math.floor(width / 7) - text.length);
      const shown = [...name].length > room ? `${[...name].slice(0, room - 1).join("")}…` : name;
      return [
        label(0, y - 17, "start", shown, "strong"),
        label(width, y - 17, "end", text, "strong"),
        svg("rect", { x: x(marks[0]), y: y - 6, width: width - 14, height: 12, fill: "#f1f1f1" }),
        svg("rect", {
          x: Math.min(x(0), mean),
          y: y - 6,
          width: Math.abs(mean - x(0)),
          height: 12,
          fill: colour,
          opacity: 0.55,
        }),
        svg("path", {
          d: `M${low} ${y - 4}v8m0-4H${high}m0-4v8`,
          class: "axis",
          fill: "none",
          "stroke-width": 1.3,
        }),
      ];
    });
    return [...drawn, ...xAxis(marks, x, floor)];
  });
}
