// Drives doors/form.html.
import { api } from "../api.js";
import { byId, fill } from "../dom.js";
import { fillForm, onSubmit, setShown } from "../forms.js";
import { HoursEditor } from "../rules/hours.js";
import { KEPT_SECRET, newSigningSecret } from "../rules/secret.js";

const form = byId("door-form");
const hours = new HoursEditor(byId("hours"));
let stored = null;

/** One driver's secret is of no use to another. */
const keepsSecret = () => stored?.driver === form.elements.driver.value && !stored.needs_secret;

function showDriver() {
  for (const part of form.querySelectorAll("[data-driver]")) setShown(part, part.dataset.driver === form.elements.driver.value);
  byId("signing-secret").required = !keepsSecret();
  byId("signing-secret").placeholder = keepsSecret() ? KEPT_SECRET : "whsec_…";
  byId("relay-password").placeholder = keepsSecret() ? KEPT_SECRET : "Empty if it has none";
}

/** `door` is null for a new one. */
export function editDoor(door) {
  stored = door;
  form.reset();
  fillForm(form, door ? { ...door, generation: Math.min(door.generation, 2) } : { driver: "webhook" });
  hours.value = door?.hours ?? [];
  if (!door) byId("signing-secret").value = newSigningSecret();
  fill(byId("door-title"), door ? `Edit ${door.name}` : "New door");
  showDriver();
  byId("door-dialog").showModal();
}

export function onDoorSaved(listener) {
  onSubmit(form, async ({ secret = null, ...values }) => {
    const door = { url: "", topic: "", ...values, hours: hours.value, ...((secret || !keepsSecret()) && { secret }) };
    await (stored ? api.patch(`doors/${stored.id}`, door) : api.post("doors", door));
    byId("door-dialog").close();
    form.reset();
    await listener();
  });
}

form.elements.driver.addEventListener("change", showDriver);
byId("generate").addEventListener("click", () => (byId("signing-secret").value = newSigningSecret()));
