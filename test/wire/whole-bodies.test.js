// A body arrives whole, or is seen to be cut: where a filter has touched it, and where its connection ends.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratchFolder, startGateway } from '../support/gateway.js';
import { connectRaw, echo, startBackend, startRawBackend } from '../support/http.js';
import { connectHttp2, sendHttp2 } from '../support/http2.js';
import { routeTo } from '../support/resources.js';
import { eventually, gate } from '../support/wait.js';

const MIB = 2 ** 20;
const FILTERS = {
  peeks: `phase: 'pre', run: ({request}) => request.readBody().then(() => {}, () => {})`,
  approves: `phase: 'post', run({response}) { response.status = 200 }`,
};

let gateway, backend, rawBackend, script;
beforeAll(async () => {
  const folder = scratchFolder();
  for (const [name, fields] of Object.entries(FILTERS)) {
    writeFileSync(join(folder, `${name}.js`), `export default {name: '${name}', ${fields}}`);
  }
  backend = await startBackend();
  rawBackend = await startRawBackend((socket) => script(socket));
  const routes = [
    routeTo('peeked', backend, { filters: [{ name: 'peeks' }] }),
    routeTo('approved', rawBackend, { filters: [{ name: 'approves' }] }),
    routeTo('asking', backend, { auth: { forward: { url: rawBackend.url, method: 'HEAD' } } }),
    routeTo('delayed', rawBackend, { errorPages: { backend: { url: backend.url } } }),
    routeTo('raw', rawBackend),
  ];
  gateway = await startGateway(routes, ['--filters', folder]);
});

describe.each([
  ['HTTP/1.1', (path, options) => gateway.send(path, { headers: { 'Transfer-Encoding': 'chunked' }, ...options })],
  ['HTTP/2', (path, options) => sendHttp2(connectHttp2(gateway.port), path, options)],
])('over %s', (_, send) => {
  test.each([200_000, MIB + 1, 3 * MIB])(
    'a body of %i bytes that a filter tries to read goes on whole',
    async (size) => {
      backend.handler = echo();
      const body = 'start'.padEnd(size, '0123456');
      const { json } = await send('/peeked/', { method: 'POST', body });
      expect(json.body.length).toBe(size);
      expect(json.body === body).toBe(true);
    },
  );

  test('a 304 that a filter turns into a 200 states the length that it has', async () => {
    script = (socket) => socket.write('HTTP/1.1 304 Not Modified\r\nContent-Length: 500\r\n\r\n');
    const { status, headers } = await send('/approved/', { headers: {} });
    expect([status, headers['content-length']]).toEqual([200, '0']);
  });

  test('so does the refusal of an auth service that was asked with HEAD', async () => {
    script = (socket) => socket.write('HTTP/1.1 403 Forbidden\r\nContent-Length: 500\r\n\r\n');
    const { status, headers } = await send('/asking/', { headers: {} });
    expect([status, headers['content-length']]).toEqual([403, '0']);
  });
});

test('a response that has arrived and is then replaced gives its memory back', async () => {
  const used = async () => /^sluice_memory_budget_used_bytes (.*)$/m.exec((await gateway.admin('/metrics')).text)[1];
  // The error page never comes.
  backend.handler = () => {};
  const client = await connectRaw(gateway.port);
  client.write('PUT /delayed/ HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n');
  await new Promise((resolve) => {
    script = (socket) => socket.on('close', resolve).end('HTTP/1.1 404 Not Found\r\n\r\nuntil the close');
  });
  client.write('not a chunk\r\n');
  await client.until(/^HTTP\/1.1 400/);
  for (const socket of [...backend.sockets, ...rawBackend.sockets]) socket.destroy();
  await eventually(async () => expect(await used()).toBe('0'));
});

test('the last bytes of a tunnel reach a slow client that is still sending', async () => {
  const head = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n';
  const written = gate();
  script = (socket) => socket.end(`${head}${'x'.repeat(MIB)}bye`, written.open);
  const client = await connectRaw(gateway.port);
  client.socket.pause();
  client.write('GET /raw/ HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n');
  await written.opened;
  client.socket.on('data', () => client.socket.writable && client.write('ack')).resume();
  await client.closed;
  expect(client.text.slice(-4)).toBe('xbye');
  await gateway.logged(({ status }) => status === 101);
});

describe('at SIGTERM', () => {
  test('a slow HTTP/2 client gets the end of its download', async () => {
    backend.handler = (_, response) => response.end(Buffer.alloc(2 * MIB));
    const stopping = await startGateway([routeTo('app', backend)]);
    // It reads its socket slowly, as a slow link makes it.
    const { socket, session } = await connectThroughSlowLink(stopping.port);
    const download = sendHttp2(session, '/app/');
    await once(socket, 'data');
    const exited = stopping.stop('SIGTERM');
    expect((await download).bytes.length).toBe(2 * MIB);
    expect(await exited).toBe(0);
  });

  test('an HTTP/1.0 client sees that the deadline has cut its response, and so does the log', async () => {
    backend.handler = (_, response) => response.write('a part');
    const stopping = await startGateway([routeTo('app', backend)], ['--drain-timeout', '50ms']);
    const client = await connectRaw(stopping.port);
    client.write('GET /app/ HTTP/1.0\r\n\r\n');
    await client.until(/a part/);
    await Promise.all([stopping.stop('SIGTERM'), client.closed]);
    expect(client.error?.code).toBe('ECONNRESET');
    expect(stopping.logs).toContainEqual(expect.objectContaining({ status: 200, cause: 'the gateway is stopping' }));
  });
});

/** An HTTP/2 client with wide windows, whose socket is read once in 20 ms. */
async function connectThroughSlowLink(port) {
  const socket = net.connect(port, '127.0.0.1');
  const link = new Duplex({ read() {}, write: (chunk, _, done) => socket.write(chunk, () => done()) });
  socket.on('error', (error) => link.destroy(error)).on('end', () => link.push(null));
  socket.on('data', (chunk) => {
    link.push(chunk);
    socket.pause();
    void sleep(20).then(() => socket.resume());
  });
  const session = connectHttp2(port, { createConnection: () => link, settings: { initialWindowSize: 3 * MIB } });
  await once(session, 'remoteSettings');
  session.setLocalWindowSize(3 * MIB);
  return { socket, session };
}
