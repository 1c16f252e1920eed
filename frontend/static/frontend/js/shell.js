// What every page of a venue does: its menus, the data-close buttons of dialogs, and errors that nothing else showed.
import { ApiError } from "./api.js";
import { byId } from "./dom.js";
import { toast } from "./toast.js";

const toggle = byId("nav-toggle");
toggle.addEventListener("click", () => (toggle.ariaExpanded = String(toggle.ariaExpanded !== "true")));

const openMenus = () => document.querySelectorAll("details.menu[open]");

document.addEventListener("click", ({ target }) => {
  for (const menu of openMenus()) menu.open = menu.contains(target);
  target.closest("[data-close]")?.closest("dialog").close();
});

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  for (const menu of openMenus()) menu.open = false;
  toggle.ariaExpanded = "false";
});

function showRefusal(event, error) {
  if (!(error instanceof ApiError)) return;
  event.preventDefault();
  // The message of a refused field starts with its name in the API, which means nothing here.
  toast(Object.values(error.fields).flat().slice(0, 3).join(" ") || error.message, "bad");
}

addEventListener("unhandledrejection", (event) => showRefusal(event, event.reason));
// A failed await at the top of a module arrives as an error, not as a rejection.
addEventListener("error", (event) => showRefusal(event, event.error));
