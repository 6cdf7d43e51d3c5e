// Clients of one site at one replica. `step()` makes one request, and throws if it fails.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { WebSocket } from 'ws';
import { send } from '../../../test/support/http.js';
import { sendHttp2 } from '../../../test/support/http2.js';
import { sawCertificate } from './tally.js';

const REQUESTS_A_CONNECTION = 100;

export function expectEcho({ status, text, json }, body = '') {
  if (status !== 200 || json?.body !== body) throw new Error(`${status} ${text.slice(0, 300)}`);
}

export function httpClient({ port }, { kind, host }, path, body = undefined) {
  const agent = new http.Agent({ keepAlive: true });
  const options = { agent, method: body ? 'POST' : 'GET', headers: { Host: host }, body };
  return {
    name: `${kind}: HTTP/1.1 requests`,
    step: async () => expectEcho(await send(port, path, options), body),
    close: () => agent.destroy(),
  };
}

/** Rejects unless the certificate is valid now, and is for the site. */
export async function connectTo({ tlsPort }, site, ca) {
  const session = http2.connect(`https://127.0.0.1:${tlsPort}`, { ca, servername: site.host }).on('error', () => {});
  await once(session, 'connect');
  sawCertificate(site, session.socket.getPeerCertificate().serialNumber);
  return session;
}

/** It connects again after a GOAWAY, as any client does, and now and then regardless, to meet the new certificates. */
export function http2Client(replica, site, ca) {
  let session;
  let requests = 0;
  return {
    name: `${site.kind}: HTTP/2 requests`,
    async step() {
      if (++requests % REQUESTS_A_CONNECTION === 0) session?.close();
      if (!session || session.closed || session.destroyed) session = await connectTo(replica, site, ca);
      expectEcho(await sendHttp2(session, '/rolling/', { headers: { ':authority': site.host } }));
    },
    close: () => session?.close(),
  };
}

/** One connection for good: if it drops, every later step fails. */
export function webSocketClient({ port }, { kind, host }) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/edited/`, { headers: { Host: host } }).on('error', () => {});
  return {
    name: `${kind}: WebSocket messages`,
    async step() {
      if (socket.readyState === WebSocket.CONNECTING) await once(socket, 'open');
      if (socket.readyState !== WebSocket.OPEN) throw new Error('the WebSocket has dropped');
      socket.send('ping');
      await once(socket, 'message');
    },
    close: () => socket.terminate(),
  };
}
