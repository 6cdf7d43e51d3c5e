// HTTP/2 streams that their client cancels, and the backends that must hear of it.
import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { POD_ADDRESS } from '../../../test/e2e/support/cluster.js';
import { listen } from '../../../test/support/http.js';
import { sendHttp2 } from '../../../test/support/http2.js';
import { service, slice } from '../../../test/support/resources.js';
import { connectTo, expectEcho } from './clients.js';
import { count } from './tally.js';

const PIECE = Buffer.alloc(100_000);
const SERVERS = { http1: http.createServer, h2c: http2.createServer };
export const MOMENTS = ['at once', 'before the response', 'in a download', 'in an upload'];

/** The backends emit "arrived ID" and "closed ID". */
const backendEvents = new EventEmitter().setMaxListeners(0);
let lastId = 0;

/** Never ends a response, so only a cancellation can close one. */
function stall(request, response) {
  const { 'x-id': id, 'x-moment': moment } = request.headers;
  request.on('error', () => {}).resume();
  response.on('close', () => backendEvents.emit(`closed ${id}`));
  if (moment === 'in a download') response.write(PIECE);
  backendEvents.emit(`arrived ${id}`);
}

/** Starts a backend for each protocol, and gives the manifests that lead there from the sites. */
export async function startStallingBackends(sites) {
  const manifests = [];
  for (const [protocol, createServer] of Object.entries(SERVERS)) {
    const { port } = await listen(createServer(stall), { host: POD_ADDRESS });
    const name = `stalling-${protocol}`;
    const appProtocol = protocol === 'h2c' ? 'kubernetes.io/h2c' : undefined;
    manifests.push(
      service(name, { ports: [{ port: 80, appProtocol }] }),
      slice(name, name, [{ name: '', port, appProtocol }], [POD_ADDRESS]),
      ...sites.map((site) => site.route(name, name)),
    );
  }
  return manifests;
}

async function cancelStream(session, host, protocol, moment) {
  const id = ++lastId;
  const method = moment === 'in an upload' ? 'POST' : 'GET';
  const head = { ':method': method, ':authority': host, ':path': `/stalling-${protocol}/` };
  const cancellation = new AbortController();
  const stream = session.request({ ...head, 'x-id': id, 'x-moment': moment }, { signal: cancellation.signal });
  stream.on('error', () => {});
  if (moment === 'at once') return cancellation.abort();

  if (moment === 'in an upload') stream.write(PIECE);
  const waits = [once(backendEvents, `arrived ${id}`)];
  if (moment === 'in a download') waits.push(once(stream, 'readable'));
  await Promise.all(waits);
  cancellation.abort();
  await once(backendEvents, `closed ${id}`);
}

/**
 * Each step cancels a stream to each backend, beside a request on the same connection that must succeed.
 * It keeps one connection, so that whatever a cancelled stream leaves behind there adds up.
 */
export function cancellingClient(replica, site, ca) {
  let session;
  let steps = 0;
  return {
    name: `${site.kind}: requests beside cancelled streams`,
    pauseMs: 100,
    async step() {
      session ??= await connectTo(replica, site, ca);
      if (session.closed && replica.isStopping) session = await connectTo(replica, site, ca);
      const moment = MOMENTS[steps++ % MOMENTS.length];
      const cancellations = Object.keys(SERVERS).map(async (protocol) => {
        await cancelStream(session, site.host, protocol, moment);
        count(`Streams cancelled ${moment}`);
      });
      const beside = sendHttp2(session, '/rolling/', { headers: { ':authority': site.host } });
      await Promise.all([beside.then(expectEcho), ...cancellations]);
    },
    close: () => session?.destroy(),
  };
}
