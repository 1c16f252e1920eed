// What the virtual phone hears: the venue's own model of the signal at its place, and some noise.
import { api } from "../api.js";
import { pageUrl } from "../page.js";

// Far calmer than a real building, but enough that the server does not take the scanner for a frozen one.
const NOISE_DB = 2;

export class Radio {
  #query = null;
  #expected = [];

  /** `place` has a floor, x and y; or a beacon and the distance to it; or both. */
  async scan(place) {
    const query = String(new URLSearchParams(place));
    if (query !== this.#query) {
      this.#expected = (await api.get(pageUrl(`virtual-phone/signals?${query}`))).readings;
      this.#query = query;
    }
    return this.#expected.map((reading) => ({ ...reading, rssi: Math.round(reading.rssi + NOISE_DB * (2 * Math.random() - 1)) }));
  }
}
