// The replay: a clock with its controls, the pods at that time, and the choice of one order.

import { byId, html, note } from "./dom.js";
import { clock, figure, percent } from "./format.js";
import { steer } from "./gestures.js";
import { unpackMovements } from "./movements.js";
import { describeOrder } from "./order.js";
import { census, drawCity, drawGroup, drawRing, drawRoute, groupAt } from "./pods.js";
import { colourOf, marked } from "./providers.js";
import { Viewport } from "./viewport.js";

/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

class Replay {
  /** @param {import("./order.js").Run} run */
  constructor(run) {
    this.run = run;
    this.time = 0;
    /** @type {import("./movements.js").Placement[]} */
    this.placements = [];
    /** The pending animation frame while it plays, else 0. */
    this.frame = 0;
    /** The chosen pod and the highlighted provider, or -1. */
    this.chosen = -1;
    this.highlighted = -1;
    /** @type {Viewport} */
    this.view = new Viewport(byId("stage"), run.city, {
      ground: (pen) => drawCity(this.view, pen),
      overlay: (pen) => this.paint(pen),
    });
  }

  /** @param {CanvasRenderingContext2D} pen */
  paint(pen) {
    const { view, chosen, highlighted, run: { data, movements } } = this;
    /** @param {import("./movements.js").Placement} placement */
    const membersOf = ({ pods }) => pods.map((pod) => data.pods[pod]);
    for (const placement of this.placements) {
      const members = membersOf(placement);
      const isDimmed = highlighted >= 0 && members.every(([, provider]) => provider !== highlighted);
      pen.globalAlpha = isDimmed ? 0.12 : chosen >= 0 ? 0.45 : 1;
      drawGroup(view, pen, placement, members);
    }
    if (chosen < 0) return;
    pen.globalAlpha = 1;
    drawRoute(view, pen, movements.legsOf[chosen], colourOf(data.pods[chosen][1]));
    for (const placement of this.placements.filter(({ pods }) => pods.includes(chosen))) {
      drawGroup(view, pen, placement, membersOf(placement));
      drawRing(view, pen, placement);
    }
  }

  /** @param {number} time */
  seek(time) {
    this.time = time;
    this.placements = this.run.movements.placements(time);
    field("time").value = String(time);
    field("time").setAttribute("aria-valuetext", clock(time));
    byId("clock").textContent = clock(time);
    const { pods, starts } = this.run.data;
    byId("census").textContent = `Shown now: ${census(this.placements, pods, starts.length > 0)}`;
    this.view.repaint("overlay");
  }

  play() {
    const { start, end } = this.run.movements;
    if (this.time >= end) this.seek(start);
    let last = performance.now();
    const advance = () => {
      // A hidden tab gets no frames, and should not leap ahead when it is shown again.
      const elapsed = Math.min(0.5, (performance.now() - last) / 1000);
      last = performance.now();
      this.seek(Math.min(end, this.time + elapsed * Number(field("speed").value)));
      if (this.time < end) this.frame = requestAnimationFrame(advance);
      else this.pause();
    };
    byId("play").textContent = "Pause";
    advance();
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.frame = 0;
    byId("play").textContent = "Play";
  }

  /**
   * The followed pods of the group at a pixel.
   * @param {import("./streets.js").Point} pixel
   */
  podsAt(pixel) {
    return groupAt(this.view, this.placements, pixel).filter((pod) => pod < this.run.data.trips.length);
  }

  /** @param {number} pod Or -1, and then `hint` stands in its place. */
  choose(pod, hint = "Click a pod for its route, partners, price and negotiations.") {
    this.chosen = pod;
    /** @param {number} partner */
    const follow = (partner) => {
      this.visit(partner);
      byId("order").focus();
    };
    byId("order").replaceChildren(...(pod < 0 ? [note(hint)] : describeOrder(this.run, pod, follow)));
    byId("order").scrollTop = 0;
    this.view.repaint("overlay");
  }

  /**
   * Chooses a pod, and brings the clock and the map to it.
   * @param {number} pod
   */
  visit(pod) {
    this.choose(pod);
    const legs = this.run.movements.legsOf[pod];
    const sighted = () => this.placements.find(({ pods }) => pods.includes(pod));
    if (legs.length && !sighted()) this.seek((legs[0].from + legs[legs.length - 1].until) / 2);
    const placement = sighted();
    if (placement && !this.view.sees(this.view.pixel(placement.at))) {
      this.view.moveTo(placement.at, this.view.zoom);
    }
  }
}

/**
 * @param {Replay} replay
 * @param {boolean} sampled
 */
function wireChoice(replay, sampled) {
  const { pods, trips } = replay.run.data;
  steer(replay.view, "Replay of the run", {
    // Each further click on a platoon goes on to its next member.
    tap(pixel) {
      const group = replay.podsAt(pixel);
      replay.choose(group.length ? group[(group.indexOf(replay.chosen) + 1) % group.length] : -1);
    },
    hover(pixel) {
      replay.view.canvases.overlay.style.cursor = replay.podsAt(pixel).length ? "pointer" : "";
    },
  });
  byId("next").onclick = () => replay.visit((replay.chosen + 1) % trips.length);
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    const query = field("query").value.trim();
    const pod = pods.slice(0, trips.length).findIndex(([id]) => id.trim() === query);
    const missing = sampled
      ? `The sample has no order “${query}”. All orders are in trips.csv.`
      : `There is no order “${query}”.`;
    if (pod >= 0) replay.visit(pod);
    else replay.choose(-1, missing);
  };
  replay.choose(-1);
}

/** @param {Replay} replay */
function wireFleets(replay) {
  const buttons = replay.run.providers.map((name, provider) => {
    const button = html("button", {
      type: "button",
      "aria-pressed": "false",
      title: "Highlight this provider",
    }, marked(provider, name));
    button.onclick = () => {
      replay.highlighted = replay.highlighted === provider ? -1 : provider;
      buttons.forEach((each, index) =>
        each.setAttribute("aria-pressed", String(index === replay.highlighted))
      );
      replay.view.repaint("overlay");
    };
    return button;
  });
  byId("fleets").append(...buttons);
}

/**
 * @param {import("./streets.js").City} city
 * @param {ReplayData} data
 * @param {Summary} summary
 */
export function showReplay(city, data, summary) {
  byId("replay").hidden = data.trips.length === 0;
  if (data.trips.length === 0) return;
  const sampled = data.trips.length < summary.orders;
  byId("sampling").hidden = !sampled;
  byId("sampling").textContent = sampled
    ? `The replay follows a sample: ${figure(data.trips.length)} of the ${figure(summary.orders)} orders ` +
      `(${percent(data.trips.length / summary.orders)}), with the platoons that they drove in. ` +
      "All else on this page counts every order."
    : "";

  const movements = unpackMovements(city, data);
  const providers = summary.providers.map(({ name }) => name);
  const replay = new Replay({ data, city, movements, providers, inMoney: Boolean(summary.costs) });
  byId("symbols").append(
    city.depots.length ? "A pale pod is empty, and a house is a depot. " : "",
    city.lights.length ? "A red cross is a junction with lights. Time at red shows as slower driving." : "",
  );
  Object.assign(field("time"), {
    min: movements.start,
    max: movements.end,
    oninput: () => replay.seek(Number(field("time").value)),
  });
  byId("play").onclick = () => (replay.frame ? replay.pause() : replay.play());
  replay.seek(Math.round(movements.midway));
  wireChoice(replay, sampled);
  wireFleets(replay);
}
