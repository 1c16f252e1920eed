// A signing secret is made in the browser, since the server never shows one.

const SECRET_BYTES = 24;

export const newSigningSecret = () => `whsec_${btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(SECRET_BYTES))))}`;

export const KEPT_SECRET = "Saved. Leave empty to keep it.";
