// A list of the API as a table, newest first, that keeps itself up to date and can show older rows.
import { api, ApiError } from "./api.js";
import { el, fill } from "./dom.js";
import { table } from "./table.js";

const ROWS_PER_STEP = 25;
const MOST_ROWS = 1000;
const REFRESH_MS = 3000;

/** A refresh that the server does not answer is left to the next one. Returns the interval's id. */
export function keepFresh(refresh) {
  const ignore = (error) => {
    if (!(error instanceof ApiError)) throw error;
  };
  return setInterval(() => document.hidden || refresh().catch(ignore), REFRESH_MS);
}

export class Log {
  #limit = ROWS_PER_STEP;
  #shown = null;
  #asked = 0;

  /** `filters()` gives the query, and `empty(isFiltered)` what to show without rows. `columns` is as in table.js. */
  constructor(element, path, { columns, filters = () => ({}), empty }) {
    Object.assign(this, { element, path, columns, filters, empty });
    keepFresh(() => this.refresh());
  }

  async refresh() {
    const asked = ++this.#asked;
    const filters = Object.entries(this.filters()).filter(([, value]) => value !== "" && value !== null);
    const query = new URLSearchParams([...filters, ["order", "newest"], ["limit", this.#limit]]);
    const { results, next } = await api.get(`${this.path}${this.path.includes("?") ? "&" : "?"}${query}`);
    const state = JSON.stringify([filters, results, Boolean(next)]);
    if (asked !== this.#asked || state === this.#shown) return;
    this.#shown = state;
    const older = next && this.#limit < MOST_ROWS && el("div.card-footer",
      el("button.button.small", { "data-key": "older", onclick: () => this.#showOlder() }, "Show older"));
    redraw(this.element, table(this.columns, results, this.empty(filters.length > 0)), older);
  }

  #showOlder() {
    this.#limit = Math.min(2 * this.#limit, MOST_ROWS);
    return this.refresh();
  }
}

/** As `fill`, but the focus passes to the new control with the same data-key. */
export function redraw(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(element, ...children);
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}
