// The buttons that unlock a door by hand. What became of the unlock arrives in the feed.
import { api } from "../api.js";
import { toast } from "../toast.js";

for (const button of document.querySelectorAll("[data-unlock]")) {
  button.addEventListener("click", async () => {
    await api.post(`doors/${button.dataset.unlock}/unlock`);
    toast(`Unlocking ${button.dataset.name}.`);
  });
}
