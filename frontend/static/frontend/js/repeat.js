import { ApiError } from "./api.js";

/** Runs `step` again and again, with a pause after each. A refusal goes to `onFailure`, and does not stop it. */
export function repeat(step, pauseMs, onFailure = () => {}) {
  setTimeout(async () => {
    try {
      await step();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      onFailure(error);
    } finally {
      repeat(step, pauseMs, onFailure);
    }
  }, pauseMs);
}
