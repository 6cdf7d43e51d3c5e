// Clients that make the gateway keep memory, singly and all at once, against the chart's limit of 256 MiB.
// Each run has a new gateway and backend. Meanwhile an ordinary client and a readiness probe ask ten times a second.
// Give part of a run's name as an argument to run only that.
import { setTimeout as sleep } from 'node:timers/promises';
import { createAuthority, tlsSecret } from '../test/support/certificates.js';
import { freePort, send } from '../test/support/http.js';
import { routeTo } from '../test/support/resources.js';
import { eventually } from '../test/support/wait.js';
import { keepAsking, problemAt, startBackendThread } from './support/bystanders.js';
import { benchmark, printTable, printVerdicts, residentMiB } from './support/measure.js';
import { LOADS, OVERLOADS } from './support/memory-loads.js';
import { moveToOtherCores, startSluice } from './support/programs.js';

const LIMIT_MIB = 256;
/** As the chart sets it for that limit. */
const NODE_OPTIONS = '--max-old-space-size=166';
const HOLD_MS = 3000;
/** A run that takes longer has hung, which ends the benchmark. */
const RUN_DEADLINE_MS = 180_000;

/** `mustServe` names the columns that have to stay at 0. */
const PROBES = ['Probes failed'];
const ORDINARY_CLIENT = [...PROBES, 'Failed'];
const EVERYONE = [...ORDINARY_CLIENT, 'Its clients unserved'];

const RUNS = [
  ...Object.entries(LOADS).map(([name, load]) => ({ name, loads: [load], mustServe: EVERYONE })),
  { name: 'Those four at once', loads: Object.values(LOADS), mustServe: ORDINARY_CLIENT },
  ...Object.entries(OVERLOADS).map(([name, load]) => ({ name, loads: [load], mustServe: PROBES })),
  { name: 'All eight in turn', loads: Object.values({ ...LOADS, ...OVERLOADS }), mustServe: PROBES, inTurn: true },
];

async function startGateway(backend) {
  const tlsPort = await freePort();
  const certificate = tlsSecret('pair', createAuthority().issue('localhost'));
  // Long enough that no timeout relieves the gateway during a run.
  const timeouts = { response: '10m', idle: '10m' };
  const manifests = [certificate, routeTo('app', backend, { timeouts, tls: { secretRef: { name: 'pair' } } })];
  const args = ['--tls-port', tlsPort, '--max-memory', `${LIMIT_MIB}Mi`];
  return { ...(await startSluice(manifests, { args, accessLog: 'on', env: { NODE_OPTIONS } })), tlsPort };
}

/** Gives the number of the loads' clients that were not served to the end, of those that can tell. */
async function apply(loads, gateway) {
  const running = await Promise.all(loads.map((load) => load(gateway)));
  await sleep(HOLD_MS);
  let unserved = 0;
  for (const { count, served } of running) if (served) unserved += count - (await served());
  for (const { stop } of running) stop();
  return unserved;
}

async function shortagesOf({ adminPort }) {
  const { text } = await send(adminPort, '/metrics');
  const samples = [...text.matchAll(/^sluice_memory_shortages_total\{kind="(\w+)"\} (\d+)$/gm)];
  const { connection, request, eviction } = Object.fromEntries(samples.map(([, kind, count]) => [kind, Number(count)]));
  return { Refused: connection + request, Evicted: eviction };
}

async function measure({ name, loads, mustServe, inTurn }) {
  const startedAt = performance.now();
  const backend = await startBackendThread();
  const gateway = await startGateway(backend);
  const stopClient = await keepAsking(gateway.port, '/app/');
  const stopProbe = await keepAsking(gateway.adminPort, '/readyz');
  let unserved = 0;
  for (const group of inTurn ? loads.map((load) => [load]) : [loads]) unserved += await apply(group, gateway);
  const [client, probe] = await Promise.all([stopClient(), stopProbe()]);
  for (const problem of new Set(client.problems)) console.log(`${name}: the ordinary client has met ${problem}`);
  for (const problem of new Set(probe.problems)) console.log(`${name}: the probe has met ${problem}`);
  await eventually(async () => !(await problemAt(gateway.port, '/app/')));

  const row = {
    Load: name,
    'Most MiB': residentMiB(gateway.pid, 'VmHWM'),
    'Its clients unserved': mustServe === PROBES ? undefined : unserved,
    'Ordinary requests': client.asked,
    Failed: client.problems.length,
    'Slowest, ms': client.slowestMs,
    'Probes failed': probe.problems.length,
    'Slowest probe, ms': probe.slowestMs,
    ...(await shortagesOf(gateway)),
    Seconds: Math.round((performance.now() - startedAt) / 1000),
  };
  await gateway.stop();
  await backend.stop();
  return row;
}

async function hang({ name }) {
  await sleep(RUN_DEADLINE_MS, undefined, { ref: false });
  throw new Error(`"${name}" has not finished within ${RUN_DEADLINE_MS / 1000} s`);
}

await benchmark(async () => {
  await moveToOtherCores(process.pid);
  const rows = [];
  const figures = [];
  for (const run of RUNS.filter(({ name }) => name.includes(process.argv[2] ?? ''))) {
    const row = await Promise.race([measure(run), hang(run)]);
    const failures = run.mustServe.reduce((sum, column) => sum + row[column], 0);
    rows.push(row);
    console.log(`${run.name}: ${Math.round(row['Most MiB'])} MiB, ${failures} failures`);
    figures.push([`${run.name}: MiB`, row['Most MiB'], LIMIT_MIB], [`${run.name}: failures`, failures, 0]);
  }
  printTable(`Resident memory at its highest, with --max-memory ${LIMIT_MIB}Mi`, rows);
  printVerdicts(figures);
});
