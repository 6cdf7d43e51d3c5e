// What is done to the world. A change counts once every replica shows it, and ends the run if one never does.
import { setTimeout as sleep } from 'node:timers/promises';
import { leaderOf } from '../../../test/e2e/support/replicas.js';
import { eventually } from '../../../test/support/wait.js';
import { residentMiB, rounded } from '../measure.js';
import { connectTo } from './clients.js';
import { SITES } from './sites.js';
import { count, note } from './tally.js';
import { PATIENTLY } from './world.js';

let lastMark = 0;
let round = 0;

async function untilAllRespond({ replicas }, { host }, name, isWanted) {
  for (const replica of replicas) {
    await eventually(async () => {
      const response = await replica.send(`/${name}/`, { headers: { Host: host } });
      if (!isWanted(response)) throw new Error(`${host}/${name}/ still gives ${response.status} ${response.text}`);
    }, PATIENTLY);
  }
}

async function serveRoute(world, site, name) {
  const mark = `mark-${++lastMark}`;
  const route = site.route(name, 'steady', mark);
  await world.cluster.apply(route);
  await untilAllRespond(world, site, name, (response) => site.markOf(response) === mark);
  return route;
}

async function editRoute(world, site) {
  await serveRoute(world, site, 'edited');
  count(`${site.kind}: edits`);
}

/** Each has a new name, so whatever a replica keeps by name adds up. */
async function addAndDeleteRoute(world, site) {
  const name = `passing-${round}`;
  await world.cluster.delete(await serveRoute(world, site, name));
  await untilAllRespond(world, site, name, ({ status }) => status === 404);
  count(`${site.kind}: added and deleted`);
}

/** As a Deployment does: the new pod first, and the old one stops a little after its endpoint has gone. */
async function rollBackend(world) {
  await world.addPod();
  const old = world.pods.shift();
  await world.cluster.delete(old.slice);
  await sleep(1000);
  await old.stop();
  count('Backends replaced');
}

async function serialAt(replica, site, ca) {
  const session = await connectTo(replica, site, ca);
  const { serialNumber } = session.socket.getPeerCertificate();
  session.close();
  return serialNumber;
}

async function replaceSecret(world) {
  const serial = await world.writeTLSSecret();
  for (const site of SITES.filter(({ certificate }) => certificate === 'Secret')) {
    for (const replica of world.replicas) {
      await eventually(async () => (await serialAt(replica, site, world.ca)) === serial, PATIENTLY);
    }
  }
}

function noteMemory({ replicas }) {
  note(`resident MiB: ${replicas.map(({ child }) => rounded(residentMiB(child.pid))).join(' and ')}`);
}

/** The everyday changes, until the given time. */
export async function churn(world, until) {
  do {
    const site = SITES[round % SITES.length];
    await editRoute(world, site);
    await addAndDeleteRoute(world, site);
    if (round % 5 === 0) await rollBackend(world);
    if (round % 20 === 0) {
      await replaceSecret(world);
      noteMemory(world);
    }
    await sleep(400);
    round++;
  } while (performance.now() < until);
}

export async function restartApiServer(world) {
  note('the API server stops');
  await world.cluster.stopApiServer();
  await sleep(5000);
  await world.cluster.startApiServer();
  // Each kind has a watch of its own.
  for (const site of SITES) await eventually(() => editRoute(world, site), PATIENTLY);
  await replaceSecret(world);
  count('API server restarts');
  note('the replicas follow the API server again');
}

/** Traffic goes on reaching it for a second after SIGTERM, as it does until every node has heard. */
export async function stopLeader(world) {
  const leader = await leaderOf(world.cluster, world.replicas);
  note('the leader gets SIGTERM');
  leader.isStopping = true;
  const exited = leader.stop('SIGTERM');
  await sleep(1000);
  world.replicas = world.replicas.filter((replica) => replica !== leader);
  await leader.stopTraffic();
  if ((await exited) !== 0) throw new Error('the leader has not ended cleanly');
  await world.addReplica();
  await world.cluster.condition(await serveRoute(world, SITES[0], 'edited'), 'Ready');
  count('Leaders stopped');
  note('a new leader writes status');
}
