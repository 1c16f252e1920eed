// Seconds as a number and a unit: in words, and in parts/duration.html.
import { counted } from "../dom.js";
import { UNITS } from "../time.js";

const unitOf = (seconds) => UNITS.find(([, size]) => seconds % size === 0) ?? UNITS.at(-1);

export function exactDuration(seconds) {
  const [unit, size] = unitOf(seconds);
  return counted(seconds / size, unit);
}

export function readDuration(input) {
  return Math.round(input.value * input.nextElementSibling.value);
}

export function fillDuration(input, seconds) {
  const [, size] = unitOf(seconds);
  input.value = seconds / size;
  input.nextElementSibling.value = size;
}
