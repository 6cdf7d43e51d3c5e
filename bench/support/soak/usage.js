// What each replica holds.
import { setTimeout as sleep } from 'node:timers/promises';
import { openFiles, residentMiB } from '../measure.js';
import { atRest } from './traffic.js';

/** Long enough for idle connections to backends, and the timers that go with them, to end. */
const SETTLE_MS = 8000;
const LOOKS = 5;

/** The least of several looks, since requests in flight come and go. */
async function leastOf({ child, probe }) {
  const looks = [];
  while (looks.length < LOOKS) {
    looks.push({ ...(await probe('usage')), resident: residentMiB(child.pid), files: openFiles(child.pid) });
    await sleep(200);
  }
  const least = (field) => Math.min(...looks.map((look) => look[field]));
  return Object.fromEntries(Object.keys(looks[0]).map((field) => [field, least(field)]));
}

/** Memory is read under traffic. Files and timers are counted at rest, when the pools' sizes are not left to chance. */
export async function usageOf(replicas) {
  const busy = await Promise.all(replicas.map(leastOf));
  const resting = await atRest(async () => {
    await sleep(SETTLE_MS);
    return Promise.all(replicas.map(leastOf));
  });
  return replicas.map((_, index) => ({
    'Heap MiB': busy[index].heapMiB,
    'Resident MiB': busy[index].resident,
    'Open files': resting[index].files,
    Timers: resting[index].timers,
  }));
}
