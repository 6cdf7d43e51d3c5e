// What has happened in a soak test.
const FAILURES_SHOWN = 20;
const startedAt = performance.now();
const counts = new Map();
const serials = new Map();

export const FAILURES = 'Failed requests, lost sessions and dropped connections';

export const countOf = (what) => counts.get(what) ?? 0;

export function count(what) {
  counts.set(what, countOf(what) + 1);
}

/** Prints a line of the timeline, on which failures can be set against their causes. */
export function note(text) {
  console.log(`${((performance.now() - startedAt) / 1000).toFixed(1).padStart(6)} s  ${text}`);
}

export function fail(text) {
  count(FAILURES);
  if (countOf(FAILURES) <= FAILURES_SHOWN) note(`FAILED: ${text}`);
}

/** A client has accepted a certificate. Each serial number after a host's first shows a renewal. */
export function sawCertificate({ kind, host, certificate }, serial) {
  const seen = serials.get(host) ?? new Set();
  if (seen.size > 0 && !seen.has(serial)) count(`${kind}: new ${certificate} certificates seen`);
  serials.set(host, seen.add(serial));
}
