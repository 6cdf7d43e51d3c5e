// Runs loads against several gateways in turns, and compares their costs round by round.
import { setTimeout as sleep } from 'node:timers/promises';
import { send } from '../../test/support/http.js';
import { cpuSeconds, median, residentMiB } from './measure.js';

// Two processes of one program can differ by a tenth for as long as they live, which more rounds do not even out.
export const LAUNCHES = Number(process.env.LAUNCHES ?? 3);
export const ROUNDS = Number(process.env.ROUNDS ?? 3);

async function cpuDuring({ pid }, work) {
  const before = cpuSeconds(pid);
  await work();
  return cpuSeconds(pid) - before;
}

async function scrape({ adminPort }) {
  if (adminPort && (await send(adminPort, '/metrics')).status !== 200) throw new Error('the metrics cannot be scraped');
}

/** The microseconds of CPU that a gateway takes for one request of a workload, with its share of a scrape. */
async function cpuPerRequest(gateway, { requests, requestsPerScrape = requests, send: sendLoad }) {
  const loadSeconds = await cpuDuring(gateway, () => sendLoad(gateway, requests));
  const scrapeSeconds = await cpuDuring(gateway, () => scrape(gateway));
  return 1e6 * (loadSeconds / requests + scrapeSeconds / requestsPerScrape);
}

async function runLaunch(results, starters, workloads, { warmUps, idleMs = 0, rounds = ROUNDS }) {
  const gateways = [];
  for (const [name, start] of Object.entries(starters)) gateways.push({ name, ...(await start()) });
  await sleep(idleMs);
  for (const { name, pid } of gateways) results[name].idleMiB.push(residentMiB(pid));

  for (const gateway of gateways) {
    // V8 compiles as it goes, on the same core. The other gateways need only their connections.
    const count = gateway.isNode ? warmUps : 0.1;
    for (const { requests, send: sendLoad } of Object.values(workloads))
      await sendLoad(gateway, Math.ceil(count * requests));
  }
  for (let round = 0; round < rounds; round++) {
    // Back and forth, so that no gateway always follows the same one.
    const order = round % 2 === 0 ? gateways : gateways.toReversed();
    for (const [key, workload] of Object.entries(workloads)) {
      for (const gateway of order) (results[gateway.name].cpu[key] ??= []).push(await cpuPerRequest(gateway, workload));
    }
  }
  for (const { name, pid, stop } of gateways) {
    results[name].finalMiB.push(residentMiB(pid));
    results[name].peakMiB.push(residentMiB(pid, 'VmHWM'));
    await stop();
  }
}

/** For each gateway's name: `cpu` has every round's figure by workload, and the memory lists have one for each launch. */
export async function runRounds(starters, workloads, options) {
  const empty = () => ({ cpu: {}, idleMiB: [], finalMiB: [], peakMiB: [] });
  const results = Object.fromEntries(Object.keys(starters).map((name) => [name, empty()]));
  for (let count = 0; count < LAUNCHES; count++) await runLaunch(results, starters, workloads, options);
  return results;
}

/** A shared machine's speed drifts, so each round is compared with the same round of the other gateway. */
export function cpuRatio(one, other, workload) {
  return median(one.cpu[workload].map((cpu, round) => cpu / other.cpu[workload][round]));
}

/** The entries whose keys fit a pattern from the environment, or all of them. */
export function chosen(entries, pattern = '') {
  return Object.fromEntries(Object.entries(entries).filter(([key]) => new RegExp(pattern).test(key)));
}
