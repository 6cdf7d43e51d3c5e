// Connections to HTTP/2 backends, which many clients share.
import net from 'node:net';
import { startGateway } from '../support/gateway.js';
import { echo, listen, sendRaw } from '../support/http.js';
import { connectHttp2, sendHttp2, startHttp2Backend } from '../support/http2.js';
import { routeTo } from '../support/resources.js';
import { eventually, gate } from '../support/wait.js';

let gateway;
beforeAll(async () => void (gateway = await startGateway([])));

function routeAllTo({ url }, spec) {
  return gateway.apply([routeTo('app', { url }, { backends: [{ url, protocol: 'H2' }], ...spec })]);
}

/** Stands before a backend. `silence` makes the connections so far carry nothing, as when a NAT forgets them. */
async function startRelay(backend) {
  const pairs = [];
  const server = net.createServer((near) => {
    const far = net.connect(backend.port, '127.0.0.1').on('error', () => {});
    near.on('close', () => far.destroy());
    near.pipe(far).pipe(near);
    pairs.push([near, far]);
  });
  const relay = await listen(server);
  relay.silence = () => pairs.flat().forEach((socket) => socket.unpipe().resume());
  return relay;
}

describe('a connection that goes silent', () => {
  let relay;
  async function startAndSilence(timeouts) {
    relay = await startRelay(await startHttp2Backend());
    await routeAllTo(relay, { timeouts });
    expect((await gateway.send('/app')).status).toBe(200);
    relay.silence();
  }

  test('is replaced after one timeout, and closed', async () => {
    await startAndSilence({ response: '500ms' });
    expect((await gateway.send('/app')).status).toBe(504);
    expect((await gateway.send('/app')).status).toBe(200);
    await eventually(() => relay.sockets.size === 1);
  });

  test('is replaced although its clients give up before any timeout', async () => {
    await startAndSilence({ response: '0s' });
    await eventually(() => gateway.send('/app', { signal: AbortSignal.timeout(200) }));
    expect(relay.connections).toBe(2);
  });
});

test('a request says Content-Length: 0 if its client has', async () => {
  await routeAllTo(await startHttp2Backend());
  const lengthAfter = async (headers) =>
    (await sendHttp2(connectHttp2(gateway.port), '/app', { method: 'DELETE', headers })).json.headers['content-length'];
  expect([await lengthAfter({ 'content-length': 0 }), await lengthAfter({})]).toEqual(['0', undefined]);
});

test('a connection whose backend is only slow is kept', async () => {
  const backend = await startHttp2Backend((_, response) => setTimeout(() => response.end('slow'), 1200));
  await routeAllTo(backend);
  expect((await gateway.send('/app')).text).toBe('slow');
  backend.handler = echo();
  await gateway.send('/app');
  expect(backend.requests.map(({ stream }) => stream.id)).toEqual([1, 3]);
});

describe("no request's own form harms another's call, or opens the breaker", () => {
  const get = (target, lines = '') => `GET ${target} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n${lines}\r\n`;
  const chunked = (trailers) =>
    `POST /app HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n${trailers}\r\n`;
  const LARGE = `X-Large: ${'a'.repeat(20_000)}\r\n`;

  /** Like nginx, it closes the whole connection at a large header. */
  function strictHandler(held) {
    return (request, response) => {
      const { session } = request.stream;
      const refuseLarge = (headers) => headers['x-large'] && session.destroy(new Error('too large'), 11);
      request.stream.on('trailers', refuseLarge);
      refuseLarge(request.headers);
      if (request.url === '/held') void held.opened.then(() => response.end('whole'));
      else echo()(request, response);
    };
  }

  test.each([
    ['CONNECT', 'CONNECT /app HTTP/1.1\r\nHost: a\r\n\r\n'],
    ['a large header', get('/app', LARGE)],
    ['a head beyond the stated limit', get('/app', LARGE), { settings: { maxHeaderListSize: 10_000 } }],
    ['many headers', get('/app', 'X-A: b\r\n'.repeat(300))],
    ['large trailers', chunked(LARGE)],
    ['trailers that belong in a head', chunked('Content-Length: 9\r\nTE: gzip\r\nHost: b\r\n')],
    ["HTTP/1.1's own headers", get('/app', 'TE: gzip\r\nKeep-Alive: 5\r\nProxy-Connection: close\r\nUpgrade: h2c\r\n')],
    ['raw bytes in the target', get('/app/caf\xc3\xa9?\xff')],
    ['OPTIONS with a body', 'OPTIONS /app HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 1\r\n\r\na'],
  ])('%s', async (_, request, options = {}) => {
    const held = gate();
    const backend = await startHttp2Backend(strictHandler(held), options);
    await routeAllTo(backend, { circuitBreaker: { minimumRequests: 3 } });
    const other = gateway.send('/app/held', { method: 'POST' });
    await eventually(() => backend.requests.length === 1);
    for (let round = 0; round < 5; round++) await sendRaw(gateway.port, request);
    expect((await gateway.send('/app')).status).toBe(200);
    held.open();
    expect((await other).text).toBe('whole');
  });

  test('so many cancelled calls that the backend would take them for an attack', async () => {
    const held = gate();
    const resets = new Map();
    const backend = await startHttp2Backend(({ url, stream }, response) => {
      const { session } = stream;
      if (url === '/held') return void held.opened.then(() => response.end('whole'));
      stream.on(
        'close',
        () => resets.set(session, (resets.get(session) ?? 0) + 1).get(session) > 200 && session.destroy(),
      );
      response.write('a start');
    });
    await routeAllTo(backend);
    const client = connectHttp2(gateway.port);
    const other = sendHttp2(client, '/app/held', { method: 'POST' });
    const cancelOne = () =>
      new Promise((resolve) => {
        const stream = client.request({ ':path': '/app' });
        stream.on('response', () => stream.close(8, resolve));
      });
    for (let round = 0; round < 8; round++) await Promise.all(Array.from({ length: 50 }, cancelOne));
    held.open();
    expect((await other).text).toBe('whole');
  });
});
