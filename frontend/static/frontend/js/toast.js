import { byId, el } from "./dom.js";

const SHOWN_MS = 5000;

export function toast(text, tone) {
  const toasts = byId("toasts");
  const message = el("p.toast", { class: tone }, text);
  // Showing it again lifts it above a dialog that has opened since.
  toasts.togglePopover(false);
  toasts.togglePopover(true);
  toasts.append(message);
  setTimeout(() => message.remove(), SHOWN_MS);
}
