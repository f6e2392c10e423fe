// The steps of a negotiation, in words.

import { html } from "./dom.js";
import { cost, counted } from "./format.js";

/** @param {number} amount */
const payment = (amount) => (amount < 0 ? `receiving ${cost(-amount)}` : `paying ${cost(amount)}`);

/** @type {Record<string, (who: string, figures: number[]) => string>} */
const STEPS = {
  proposal: (who, [pods, price, fallback, transfer]) =>
    `Proposal to ${who}: ${cost(price)} instead of ${cost(fallback)} for ${counted(pods, "pod")}` +
    (transfer ? `, ${payment(transfer)} on the side` : ""),
  accept: (who) => `${who} accepts`,
  counter: (who, [transfer]) => `${who} counters with ${payment(transfer)}`,
  reject: (who) => `${who} rejects`,
  vote: (who, plans) =>
    `${who} approves of ${plans.length ? `plan ${plans.map((plan) => plan + 1).join(", ")}` : "no plan"}`,
  election: (_, [plans, chosen]) => `Plan ${chosen + 1} of ${plans} wins the vote`,
  agreed: (_, [saving]) => `Agreed, saving ${cost(saving)} in all`,
  failed: (who) => (who ? `No agreement with ${who}` : "No agreement"),
};

/** @type {(step: TalkStep, providers: string[]) => HTMLElement} */
export const stepLine = ([kind, provider, reason, figures], providers) =>
  html(
    "li",
    {},
    STEPS[kind](provider === null ? "" : providers[provider], figures),
    " ",
    html("small", {}, reason && `(${reason})`),
  );
