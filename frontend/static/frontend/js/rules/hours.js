// Weekly hours, as rules and doors have them: in words, and as controls.
import { el, fill, icon } from "../dom.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const USUAL = { days: DAYS.slice(0, 5), from: "09:00", to: "17:00" };

const dayName = (day) => day[0].toUpperCase() + day.slice(1);

function describeDays(days) {
  const ordered = DAYS.filter((day) => days.includes(day));
  if (ordered.length === DAYS.length) return "every day";
  const unbroken = DAYS.indexOf(ordered.at(-1)) - DAYS.indexOf(ordered[0]) === ordered.length - 1;
  return unbroken && ordered.length > 2 ? `${dayName(ordered[0])}–${dayName(ordered.at(-1))}` : ordered.map(dayName).join(", ");
}

export const describeHours = (spans) => spans.map(({ days, from, to }) => `${describeDays(days)} ${from}–${to}`).join(" or ");

/** A time input has no 24:00, so it becomes the next day's 00:00. */
function withoutMidnight({ days, from, to }) {
  const shifted = from === "24:00" ? days.map((day) => DAYS[(DAYS.indexOf(day) + 1) % DAYS.length]) : days;
  return { days: shifted, from: from.replace("24:", "00:"), to: to.replace("24:", "00:") };
}

export class HoursEditor {
  #spans = el("div.stack.tight");
  #add = el("button.button.small.quiet", { type: "button", onclick: () => this.add().querySelector("input").focus() }, icon("plus"), "Add hours");

  constructor(element) {
    fill(element, this.#spans, el("div", this.#add));
  }

  get value() {
    return [...this.#spans.children].map((span) => {
      const [from, to] = [...span.querySelectorAll("[type=time]")].map(({ value }) => value);
      return { days: [...span.querySelectorAll(":checked")].map(({ value }) => value), from, to };
    });
  }

  set value(spans) {
    fill(this.#spans);
    for (const span of spans) this.add(withoutMidnight(span));
  }

  add({ days, from, to } = USUAL) {
    const day = (value) => el("label", el("input", { type: "checkbox", value, checked: days.includes(value) }), dayName(value));
    const time = (label, value) => el("input", { type: "time", value, required: true, "aria-label": label });
    const span = el("div.clause",
      el("div.days", { role: "group", "aria-label": "Days" }, DAYS.map(day)),
      el("span.together", time("From", from), "to", time("To", to),
        el("button.button.quiet.small.square", { type: "button", "aria-label": "Remove these hours", onclick: () => this.#remove(span) }, icon("close"))));
    return this.#spans.appendChild(span);
  }

  #remove(span) {
    span.remove();
    this.#add.focus();
  }
}
