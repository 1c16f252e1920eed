// Drives doors/grants.html.
import { api, invalid } from "../api.js";
import { bindDevicePicker, deviceLink } from "../devices/picker.js";
import { badge, byId, el, emptyState } from "../dom.js";
import { clearErrors, onSubmit, setOptions } from "../forms.js";
import { Log } from "../log.js";
import { phoneLabel } from "../map/crowd.js";
import { fromLocalInput, timeElement } from "../time.js";
import { toast } from "../toast.js";

function until({ expires_at }) {
  if (!expires_at) return el("span.muted", "No end");
  return el("span.row", timeElement(expires_at), new Date(expires_at) <= Date.now() && badge("Expired", "warn"));
}

/** `doors()` gives the venue's doors. With a `device` id, the grants are that phone's. Returns their Log. */
export function bindGrants(doors, device = null) {
  const form = byId("grant-form");
  const loadPhones = device ? () => {} : bindDevicePicker(form);
  const doorOf = (grant) => doors().find(({ id }) => id === grant.door)?.name ?? `Door ${grant.door}`;

  async function revoke(grant) {
    await api.delete(`grants/${grant.id}`);
    toast("The grant is revoked.");
    byId("add-grant").focus();
    await log.refresh();
  }

  const revokeButton = (grant) => el("button.button.quiet.small.danger", {
    "aria-label": `Revoke the grant of ${phoneLabel({ device: grant.device, name: grant.device_name })} for ${doorOf(grant)}`,
    "data-key": grant.id,
    onclick: () => revoke(grant),
  }, "Revoke");
  const log = new Log(byId("grants"), "grants", {
    filters: () => ({ device }),
    columns: [
      !device && { title: "Phone", cell: (grant) => deviceLink(grant.device, grant.device_name) },
      { title: "Door", cell: doorOf },
      { title: "Until", cell: until },
      { title: "Actions", kind: "actions", cell: revokeButton },
    ].filter(Boolean),
    empty: () => emptyState("key", "No grants", "A door opens only for a phone that holds a grant for it. Being near is never enough."),
  });

  byId("add-grant").addEventListener("click", async () => {
    if (!doors().length) return toast("Add a door first.");
    setOptions(form.elements.door, doors().map(({ id, name }) => [id, name]));
    await loadPhones();
    clearErrors(form);
    byId("grant-dialog").showModal();
  });

  onSubmit(form, async (values) => {
    if (values.device === 0) throw invalid("device", "Choose a phone.");
    const expires_at = values.expires_at && fromLocalInput(values.expires_at);
    if (expires_at && expires_at <= Date.now()) throw invalid("expires_at", "That time has passed.");
    await api.post("grants", { device, ...values, expires_at });
    byId("grant-dialog").close();
    await log.refresh();
  });
  return log;
}
