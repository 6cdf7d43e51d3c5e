// Many tests count on a port staying closed, or open it again later. The kernel could give such a port to a test in
// another of Jest's workers. So each worker has ports of its own, below those that the kernel hands out.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';

const PORTS_A_WORKER = 1000;
const MOST_WORKERS = 8;
const FIRST_PORT = 12_000 + PORTS_A_WORKER * (Number(process.env.JEST_WORKER_ID ?? 0) % MOST_WORKERS);

// A random start keeps two runs on one machine apart.
let turn = randomInt(PORTS_A_WORKER);

/** Gives the port. */
export async function listenOnOwnPort(server, host) {
  for (let tries = 1; ; tries++) {
    const port = FIRST_PORT + (turn++ % PORTS_A_WORKER);
    try {
      await once(server.listen(port, host), 'listening');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE' || tries === PORTS_A_WORKER) throw error;
    }
  }
}
