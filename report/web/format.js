// Figures as text, the same in every reader's locale.

/** @param {number} value */
export function figure(value, decimals = 0) {
  const digits = Math.abs(value).toFixed(decimals);
  const text = digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  return value < 0 && Number(digits) > 0 ? `−${text}` : text;
}

/** @param {number} share */
export const percent = (share) => `${figure(100 * share, 1)}%`;

/** @param {number} value */
export const seconds = (value) => `${figure(value, 1)}\u00a0s`;

/**
 * Only small costs need decimals.
 * @param {number} value
 */
export const cost = (value) => figure(value, value === 0 || Math.abs(value) >= 100 ? 0 : Math.abs(value) < 0.1 ? 3 : 2);

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * A round figure on an axis.
 * @param {number} value
 */
export function brief(value) {
  const [unit, suffix] = Math.abs(value) >= 1e6 ? [1e6, "M"] : Math.abs(value) >= 1e3 ? [1e3, "k"] : [1, ""];
  return figure(value / unit, 4).replace(/\.?0+$/, "") + suffix;
}

/** @param {number} value */
export const metres = (value) =>
  value < 1000 ? `${figure(value)}\u00a0m` : `${brief(Math.round(value / 100) / 10)}\u00a0km`;

/**
 * Hours, minutes and seconds on the run's clock.
 * @param {number} time
 */
export function clock(time) {
  const whole = Math.floor(Math.abs(time));
  const sixtieths = [Math.floor(whole / 60) % 60, whole % 60].map((part) => String(part).padStart(2, "0"));
  return [`${time < 0 ? "−" : ""}${Math.floor(whole / 3600)}`, ...sixtieths].join(":");
}

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
