import { showOnce } from "../accounts/once.js";
import { api } from "../api.js";
import { confirmAction } from "../dialogs.js";
import { byId } from "../dom.js";
import { onSubmit } from "../forms.js";
import { pageUrl } from "../page.js";
import { parseGroups } from "./groups.js";

byId("rotate").addEventListener("click", async () => {
  const effect = "Apps and printed codes with the old key can no longer enroll. Phones that have enrolled keep working.";
  if (!(await confirmAction("Replace the enrollment key?", effect, "Replace"))) return;
  await api.post("enrollment-key");
  location.reload();
});

byId("add").addEventListener("click", () => byId("device-dialog").showModal());

onSubmit(byId("device-form"), async (values) => {
  const device = await api.post("devices", { ...values, groups: parseGroups(values.groups) });
  byId("device-dialog").close();
  showOnce("The device’s token", "The phone sends it with each request, in the header “Authorization: Bearer …”.", device.token);
  document.querySelector("dialog[open]").addEventListener("close", () => location.assign(pageUrl(`devices/${device.id}`)));
});
