// The virtual phone is an ordinary test device. The server shows a token only once, so this browser keeps it.
import { api } from "../api.js";
import { page } from "../page.js";

const KEY = `virtual-phone:${page.slug}`;

/** The device, with its token. One that has been revoked, erased or made a real phone is replaced. */
export async function virtualPhone() {
  const kept = JSON.parse(localStorage.getItem(KEY));
  const isKept = (device) => device.id === kept.id && device.created_at === kept.created_at && !device.revoked;
  const known = kept && (await api.list("devices?is_test=true")).find(isKept);
  if (known) return { ...known, token: kept.token };
  const device = await api.post("devices", { name: "Virtual phone", is_test: true });
  localStorage.setItem(KEY, JSON.stringify({ id: device.id, created_at: device.created_at, token: device.token }));
  return device;
}
