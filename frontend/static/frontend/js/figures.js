// Numbers made easy to compare. The styles are in charts.css.
import { el } from "./dom.js";

/** With a real minus sign. */
export const decimal = (value, digits) =>
  value.toLocaleString(undefined, { minimumFractionDigits: digits, maximumFractionDigits: digits }).replace("-", "−");

export const metres = (value) => `${decimal(value, 2)} m`;

/** The style sheet turns a share, from 0 to 1, into a length or a shade. */
export function withShare(element, share) {
  element.style.setProperty("--share", share);
  return element;
}

export const measure = (text, share) => el("span.measure", withShare(el("span.bar"), share), text);

export const figure = (label, value, note) => el("div.stack.tight", el("p.muted", label), el("p.stat", value), note && el("p.hint", note));

export const figureCard = (...parts) => el("div.card", figure(...parts));
