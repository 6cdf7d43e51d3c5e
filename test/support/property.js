import fc from 'fast-check';

const seconds = Number(process.env.FUZZ_SECONDS);

/** The time limit for a test that calls `holds`. */
export const PROPERTY_TIMEOUT = 60_000 + 2000 * (seconds || 0);

/** Checks a property: from a fixed seed, or under `make fuzz` from a random one for FUZZ_SECONDS. */
export function holds(property, numRuns) {
  const fuzzing = { numRuns: 2 ** 31 - 1, interruptAfterTimeLimit: 1000 * seconds };
  return fc.assert(property, seconds ? fuzzing : { seed: 20_260_101, numRuns });
}
