import { resolve } from 'node:path';
import { freePort, send } from '../../test/support/http.js';
import { IMAGE_ENV } from './programs.js';

/** Starts a gateway on a cluster with probe.cjs inside. `probe(action)` asks it. */
export async function startProbedGateway(cluster, args = [], { env, prefix } = {}) {
  const port = await freePort();
  const probeEnv = { NODE_OPTIONS: `--require "${resolve('bench/support/probe.cjs')}"`, PROBE_PORT: port };
  const gateway = await cluster.startGateway(['--access-log', 'off', ...args], {
    env: { ...IMAGE_ENV, ...probeEnv, ...env },
    prefix,
  });
  gateway.probe = async (action) => JSON.parse((await send(port, `/${action}`)).text);
  return gateway;
}
