// The phones as a list, for searching, and for whoever cannot see or point at the map.
import { byId, counted, el } from "../dom.js";
import { phoneLabel } from "../map/crowd.js";

const MOST_LISTED = 100;
const alphabet = new Intl.Collator(undefined, { numeric: true });

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export class PhoneList {
  #items = new Map();

  constructor(crowd, onChoose) {
    Object.assign(this, { crowd, onChoose });
    byId("search").addEventListener("input", () => {
      byId("phones-tab").click();
      this.render();
    });
  }

  render() {
    const query = byId("search").value.trim().toLowerCase();
    const found = [...this.crowd.dots.values()]
      .map(({ position }) => position)
      .filter((position) => phoneLabel(position).toLowerCase().includes(query) || String(position.device) === query)
      .sort((a, b) => alphabet.compare(phoneLabel(a), phoneLabel(b)) || a.device - b.device);
    const items = new Map(found.slice(0, MOST_LISTED).map((position) => [position.device, this.#item(position)]));
    for (const [device, item] of this.#items) if (!items.has(device)) item.remove();
    this.#items = items;
    // Items that are in place are left alone, or the one with the focus would lose it.
    const list = byId("phones");
    [...items.values()].forEach((item, index) => list.children[index] === item || list.insertBefore(item, list.children[index] ?? null));

    setText(byId("phone-count"), counted(this.crowd.dots.size, "phone"));
    byId("no-phones").hidden = this.crowd.dots.size > 0;
    const unlisted = found.length > MOST_LISTED ? `Search to see the other ${found.length - MOST_LISTED}.` : "";
    setText(byId("phones-note"), this.crowd.dots.size && !found.length ? "No phone here matches." : unlisted);
  }

  #item(position) {
    const { device, floor, x, y } = position;
    const item = this.#items.get(device) ?? el("li", { "data-device": device },
      el("button", { onclick: () => this.onChoose(device) }, el("span.grow.clipped"), el("span.muted.small.number")));
    const button = item.firstChild;
    button.ariaPressed = String(device === this.crowd.chosen);
    setText(button.firstChild, phoneLabel(position));
    setText(button.lastChild, `${floor} · ${x.toFixed(1)}, ${y.toFixed(1)}`);
    return item;
  }
}
