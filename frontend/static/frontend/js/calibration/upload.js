// Drives calibration/upload.html.
import { api } from "../api.js";
import { byId, counted, el, fill } from "../dom.js";
import { onSubmit } from "../forms.js";

export function sendFile(path, file) {
  const body = new FormData();
  body.append("file", file);
  return api.post(path, body);
}

/** `send(file)` resolves to what the API added. */
export function onUpload(send) {
  const [form, outcome] = [byId("upload"), byId("uploaded")];
  onSubmit(form, async ({ file }) => {
    outcome.hidden = true;
    const { readings, warnings } = await send(file);
    fill(outcome, el("p.notice.good", `Added ${counted(readings, "reading")}.`), warnings.map((text) => el("p.notice.warn", text)));
    outcome.hidden = false;
    form.reset();
  });
}
