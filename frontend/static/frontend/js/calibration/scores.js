import { el } from "../dom.js";
import { measure, metres } from "../figures.js";

export const versionLabel = ({ version, name }) => `Version ${version}${name && `: ${name}`}`;

/** Table columns for rows that may have an `error`. The bars compare the rows. */
export function errorColumns(rows) {
  const worst = Math.max(...rows.map(({ error }) => error?.mean ?? 0));
  const column = (title, text) => ({ title, kind: "number", cell: ({ error }) => (error ? text(error) : el("span.muted", "–")) });
  return [
    column("Mean error", ({ mean }) => measure(metres(mean), mean / worst)),
    column("Median", ({ median }) => el("span.measure", metres(median))),
    column("90% within", ({ p90 }) => el("span.measure", metres(p90))),
  ];
}
