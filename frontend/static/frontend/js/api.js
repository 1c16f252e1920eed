// Calls the server as the logged-in user. "beacons" is under this venue's API; "/…" is taken as it is.
import { page } from "./page.js";

/** `fields` has a list of messages for each field that was refused. `status` is 0 when nothing answered. */
export class ApiError extends Error {
  constructor(status, { code, message, fields = {} }) {
    super(message);
    Object.assign(this, { status, code, fields });
  }
}

/** A refusal of our own, which a form shows as it shows the server's. */
export const invalid = (field, message) => new ApiError(400, { code: "invalid", message, fields: { [field]: [message] } });

function address(path) {
  if (path.startsWith("/")) return path;
  return `/api/v1/venues/${page.slug}${path && `/${path}`}`;
}

/** A Blob or FormData is sent as it is, and anything else as JSON. With a `token`, the call is that phone's. */
async function call(method, path, body, { token } = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : { "X-CSRFToken": page.csrf };
  if (body !== undefined && !(body instanceof Blob || body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  let response;
  try {
    response = await fetch(address(path), { method, headers, body });
  } catch {
    throw new ApiError(0, { code: "unreachable", message: "The server does not answer. Try again in a moment." });
  }
  const sentToLogin = response.redirected && new URL(response.url).pathname === page.login;
  if (sentToLogin || (response.status === 401 && !token)) {
    throw new ApiError(401, { code: "logged_out", message: "You have been logged out. Reload the page to log in." });
  }
  if (response.status === 204) return null;
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const reply = await (isJson ? response.json() : response.blob());
  if (response.ok) return reply;
  throw new ApiError(response.status, reply.error ?? { code: "unexpected", message: `The server answered ${response.status}.` });
}

/** Every row of a list, however many pages it has. */
async function list(path, options) {
  const rows = [];
  while (path) {
    const { results, next } = await call("GET", path, undefined, options);
    rows.push(...results);
    path = next && new URL(next).pathname + new URL(next).search;
  }
  return rows;
}

export const api = {
  list,
  get: (path, options) => call("GET", path, undefined, options),
  post: (path, body, options) => call("POST", path, body, options),
  put: (path, body) => call("PUT", path, body),
  patch: (path, body) => call("PATCH", path, body),
  delete: (path) => call("DELETE", path),
};
