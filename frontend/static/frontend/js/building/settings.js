import { api, invalid } from "../api.js";
import { confirmAction } from "../dialogs.js";
import { byId, counted } from "../dom.js";
import { fillForm, onSubmit } from "../forms.js";
import { page } from "../page.js";
import { toast } from "../toast.js";

const form = byId("settings");
let venue = await api.get("");

function agreesToLose(days) {
  const consequence = `Positions, visits and events older than ${counted(days, "day")} will be deleted for good.`;
  return confirmAction("Keep less history?", consequence, "Save and delete");
}

onSubmit(form, async (values) => {
  if (values.retention_days > 0 && values.retention_days < venue.retention_days && !(await agreesToLose(values.retention_days))) return;
  // Only what was changed here, so that another admin's changes stay.
  venue = await api.patch("", Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== venue[name])));
  fillForm(form, venue);
  byId("venue-name").textContent = venue.name;
  toast("Settings saved.");
});

byId("open-delete").addEventListener("click", () => byId("delete").showModal());
onSubmit(byId("delete").querySelector("form"), async ({ slug }) => {
  if (slug.trim() !== page.slug) throw invalid("slug", `Type ${page.slug} exactly.`);
  await api.delete("");
  location.assign("/");
});

fillForm(form, venue);
form.inert = false;
