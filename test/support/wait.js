import { setTimeout as sleep } from 'node:timers/promises';

/** Most waits are short. A long one looks less often, since a look that fails costs more than one that passes. */
const pauseAfter = (waitedMs) => Math.min(10 + waitedMs / 20, 100);

/** Calls `check` until it neither throws nor gives false, and returns its result. */
export async function eventually(check, { timeout = 10_000, interval } = {}) {
  const startedAt = Date.now();
  for (;;) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`still false after ${timeout} ms: ${check}`);
    } catch (error) {
      if (Date.now() > startedAt + timeout) throw error;
    }
    await sleep(interval ?? pauseAfter(Date.now() - startedAt));
  }
}

/** A promise that the test resolves by hand. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}
