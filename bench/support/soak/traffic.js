// Keeps clients busy, and counts their steps and their failures.
import { setTimeout as sleep } from 'node:timers/promises';
import { gate } from '../../../test/support/wait.js';
import { cancellingClient } from './cancelling.js';
import { http2Client, httpClient, webSocketClient } from './clients.js';
import { SITES } from './sites.js';
import { count, fail } from './tally.js';

const PAUSE_MS = 20;
const STEP_LIMIT_MS = 10_000;

/** Set while all clients hold still. */
let resting;

export function clientsOf(replica, ca) {
  return SITES.flatMap((site) => [
    httpClient(replica, site, '/rolling/', 'x'.repeat(2000)),
    httpClient(replica, site, '/edited/'),
    http2Client(replica, site, ca),
    webSocketClient(replica, site),
    cancellingClient(replica, site, ca),
  ]);
}

async function takeStep(client) {
  let timer;
  const tooLate = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`nothing in ${STEP_LIMIT_MS} ms`)), STEP_LIMIT_MS);
  });
  try {
    await Promise.race([client.step(), tooLate]);
    count(client.name);
  } catch (error) {
    fail(`${client.name}: ${error.message}`);
  }
  clearTimeout(timer);
}

/** Gives the function that stops them. */
export function startTraffic(clients) {
  let isRunning = true;
  const loops = clients.map(async (client) => {
    while (isRunning) {
      await takeStep(client);
      await sleep(client.pauseMs ?? PAUSE_MS);
      await resting;
    }
    client.close();
  });
  return () => {
    isRunning = false;
    return Promise.all(loops);
  };
}

/** Runs `work` while the clients keep their connections open, and send nothing. */
export async function atRest(work) {
  const { open, opened } = gate();
  resting = opened;
  try {
    return await work();
  } finally {
    open();
  }
}
