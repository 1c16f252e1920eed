import { api } from "../api.js";
import { confirmAction } from "../dialogs.js";
import { badge, byId, el, emptyState, fill } from "../dom.js";
import { onSubmit } from "../forms.js";
import { table } from "../table.js";
import { formatDate, timeElement } from "../time.js";
import { toast } from "../toast.js";
import { showOnce } from "./once.js";
import { ROLES } from "./roles.js";

const nameOf = (token) => token.name || `Token ${token.id}`;

const COLUMNS = [
  { title: "Name", cell: (token) => el("strong", nameOf(token)) },
  { title: "Role", cell: ({ role }) => badge(ROLES[role], role === "admin" ? "info" : null) },
  { title: "Created", cell: ({ created_at }) => timeElement(created_at, formatDate) },
  {
    title: "Actions",
    kind: "actions",
    cell: (token) => el("button.button.quiet.small.danger", { "aria-label": `Revoke ${nameOf(token)}`, onclick: () => revoke(token) }, "Revoke"),
  },
];

async function refresh() {
  const none = emptyState("key", "No tokens yet", "Make one for each till or program, so that you can revoke it alone. Phones need none: they enroll.");
  fill(byId("tokens"), table(COLUMNS, await api.list("tokens"), none));
}

async function revoke(token) {
  if (!(await confirmAction(`Revoke ${nameOf(token)}?`, "Whatever uses it loses access at once.", "Revoke"))) return;
  await api.delete(`tokens/${token.id}`);
  toast("Token revoked.");
  byId("add").focus();
  await refresh();
}

byId("add").addEventListener("click", () => byId("token-dialog").showModal());
onSubmit(byId("token-form"), async (values) => {
  const created = await api.post("tokens", values);
  byId("token-form").reset();
  byId("token-dialog").close();
  showOnce("Your new token", "Send it with each request, in the header “Authorization: Bearer …”.", created.token);
  await refresh();
});
await refresh();
