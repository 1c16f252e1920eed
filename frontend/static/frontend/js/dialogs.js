import { el } from "./dom.js";

/** Resolves to whether the user agreed to something that cannot be undone. */
export function confirmAction(title, text, verb) {
  const buttons = el("form.row.end", { method: "dialog" },
    el("button.button", "Cancel"),
    el("button.button.danger", { value: "yes" }, verb));
  const dialog = el("dialog", { "aria-label": title }, el("div.stack", el("h2", title), el("p.muted", text), buttons));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
