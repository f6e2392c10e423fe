// The live page: it asks for the city's whole state twice a second, and moves the pods in between.

import { byId, html, pageData } from "./dom.js";
import { clock, figure } from "./format.js";
import { steer } from "./gestures.js";
import { placementsAt } from "./movements.js";
import { Feed, priced, showAgents, showTallies } from "./panels.js";
import { census, drawCity, drawGroup, drawRing, groupAt } from "./pods.js";
import { marked } from "./providers.js";
import { unpackCity } from "./streets.js";
import { Viewport } from "./viewport.js";

const POLL_MS = 500;
const TIMEOUT_MS = 5000;
/** A state tells of this much of the future. After that the pods stand still. */
const KNOWN_MS = 1900;
const FEED_EVERY_MS = 1500;

class LiveCity {
  constructor() {
    this.setting = pageData("live");
    this.city = unpackCity(pageData("map"));
    /** @type {LiveState | undefined} */
    this.state = undefined;
    /** When the state came, and when the feed last moved on, by `performance.now()`. */
    this.heard = 0;
    this.fed = -Infinity;
    /** @type {ReplayData["pods"]} */
    this.pods = [];
    /** @type {import("./movements.js").Interval[]} */
    this.intervals = [];
    /** @type {import("./movements.js").Placement[]} */
    this.placements = [];
    /** The id of the order that is followed. */
    this.followed = "";
    this.feed = new Feed(this.setting);
    /** @type {Viewport} */
    this.view = new Viewport(byId("stage"), this.city, {
      ground: (pen) => drawCity(this.view, pen),
      overlay: (pen) => this.paint(pen),
    });
  }

  get time() {
    const { state, heard } = this;
    return state ? state.now_s + (state.speed * Math.min(KNOWN_MS, performance.now() - heard)) / 1000 : 0;
  }

  /** @param {{pods: number[]}} group */
  followedIn({ pods }) {
    return pods.find((pod) => this.pods[pod][0] === this.followed);
  }

  /** @param {CanvasRenderingContext2D} pen */
  paint(pen) {
    this.placements = placementsAt(this.intervals, this.time);
    for (const group of this.placements) drawGroup(this.view, pen, group, group.pods.map((pod) => this.pods[pod]));
    const followed = this.placements.filter((group) => this.followedIn(group) !== undefined);
    followed.forEach((group) => drawRing(this.view, pen, group));
  }

  /** @param {LiveState} state */
  show(state) {
    [this.state, this.heard, this.pods] = [state, performance.now(), []];
    this.intervals = state.spells.map(([from, until, street, node, members]) => ({
      from,
      until,
      pods: members.sort((a, b) => a[1] - b[1] || a[2] - b[2]).map((member) => this.pods.push(member) - 1),
      route: street === null ? [] : [this.city.streets[street]],
      at: node === null ? undefined : this.city.junctions[node].at,
    }));
    this.placements = placementsAt(this.intervals, state.now_s);
    const pace = state.speed === 1 ? "" : `, at ${figure(state.speed, state.speed % 1 ? 1 : 0)} times real time`;
    const traffic = census(this.placements, this.pods, this.city.depots.length > 0);
    byId("lead").textContent = state.phase === "starting"
      ? "Its clock starts when every agent has loaded the map."
      : `${clock(state.now_s)}${pace}. On the road: ${traffic}`;
    showTallies(state, this.setting);
    showAgents(state);
    const troubles = state.troubles.map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`).join(" ");
    // Setting the same text again would have a screen reader repeat it.
    if (byId("troubles").textContent !== troubles) byId("troubles").textContent = troubles;
    byId("troubles").hidden = !troubles;
    if (this.heard - this.fed >= FEED_EVERY_MS) {
      this.feed.show(state);
      this.fed = this.heard;
    }
    byId("order").replaceChildren(...this.describeFollowed(state));
  }

  /**
   * @param {LiveState} state
   * @returns {import("./dom.js").Content[]}
   */
  describeFollowed({ now_s: now, order }) {
    const { followed, setting } = this;
    if (!followed) return [html("small", {}, "Click a pod, or give an order’s id, to follow it.")];
    const own = this.intervals.filter((each) => this.followedIn(each) !== undefined);
    const interval = own.find(({ from, until }) => from <= now && now < until);
    if (interval) {
      const [street] = interval.route;
      const node = this.city.junctions.find(({ at }) => at === interval.at);
      const doing = street ? `drives from ${street.from.name} to ${street.to.name}` : `waits at ${node?.name}`;
      const company = interval.pods.length > 1 ? `, in a platoon of ${interval.pods.length}` : "";
      return [marked(this.pods[this.followedIn(interval) ?? 0][1], followed), ` ${doing}${company}.`];
    }
    if (!order) return [html("bdi", {}, followed), " is not on the road."];
    const [provider, status, arrival, paid, alone] = order;
    const end = arrival === null
      ? ` is ${status}.`
      : ` arrived at ${clock(arrival)}${status === "late" ? ", late" : ""}, for ${priced(paid, setting)} against ` +
        `${priced(alone, setting)} alone.`;
    return [marked(provider, followed), end];
  }

  /** Each state is whole, so the page needs nothing that it has missed. */
  async poll() {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
    /** @type {LiveState | undefined} */
    const state = await fetch(`state?order=${encodeURIComponent(this.followed)}`, { signal: abort.signal })
      .then((response) => response.json())
      .catch(() => undefined);
    clearTimeout(timer);
    setTimeout(() => this.poll(), POLL_MS);
    const isOver = this.state?.phase === "closing" || this.state?.phase === "closed";
    byId("offline").hidden = Boolean(state);
    byId("offline").textContent = isOver
      ? "The city has ended. Its results are in the run’s folder."
      : "The city does not answer. This page goes on when it is back.";
    if (!state?.city) return;
    // Another city may have another map.
    if (this.state && this.state.city !== state.city) location.reload();
    else this.show(state);
  }
}

const live = new LiveCity();
const query = /** @type {HTMLInputElement} */ (byId("query"));
byId("headline").textContent = "The city is starting";
byId("symbols").append(
  live.city.depots.length ? "A pale pod is empty, and a house is a depot. " : "",
  live.city.lights.length ? "A red cross is a junction with lights. " : "",
  live.city.caveats.join(" "),
);
byId("find").onsubmit = (event) => {
  event.preventDefault();
  live.followed = query.value.trim();
};
steer(live.view, "Map of the live city", {
  tap(pixel) {
    const [pod] = groupAt(live.view, live.placements, pixel);
    live.followed = query.value = live.pods[pod]?.[0] ?? "";
  },
  hover(pixel) {
    live.view.canvases.overlay.style.cursor = groupAt(live.view, live.placements, pixel).length ? "pointer" : "";
  },
});
const animate = () => {
  const hasPods = live.intervals.length || live.placements.length;
  if (hasPods || performance.now() - live.heard < 100) live.view.repaint("overlay");
  requestAnimationFrame(animate);
};
animate();
live.poll();
