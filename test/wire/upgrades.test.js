// Switches to protocols other than WebSocket, which websockets.test.js covers.
import { startGateway } from '../support/gateway.js';
import { connectRaw, listen } from '../support/http.js';
import { connectHttp2, sendHttp2 } from '../support/http2.js';
import { routeTo, secret } from '../support/resources.js';
import { eventually } from '../support/wait.js';
import { createServer } from 'node:net';

let gateway;
/** The backend's last connection, and what it replies to a head. */
let upstream, reply;

const ask = (protocols, { path = '/app/', lines = '', version = '1.1' } = {}) =>
  `POST ${path} HTTP/${version}\r\nHost: gw\r\nConnection: keep-alive, Upgrade\r\nUpgrade: ${protocols}\r\n${lines}\r\n`;
const switchTo = (protocol) =>
  `HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`;

beforeAll(async () => {
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const own = (upstream = { socket, text: '' });
    socket.on('data', (chunk) => (own.text += chunk)).once('data', () => socket.write(reply));
  });
  const backend = await listen(server);
  gateway = await startGateway([
    secret('keys', { ada: 'k' }),
    routeTo('app', backend, { circuitBreaker: { enabled: false } }),
    routeTo('keyed', backend, { auth: { apiKey: { secretRef: { name: 'keys' } } } }),
  ]);
});

async function send(text) {
  upstream = undefined;
  const client = await connectRaw(gateway.port);
  client.write(text);
  await client.until(/\r\n\r\n/);
  return client;
}

test.each([
  ['SPDY/3.1', 'SPDY/3.1'],
  ['tailscale-control-protocol', 'tailscale-control-protocol'],
  ['DERP', 'derp'],
  ['foo/2, bar', 'bar'],
])('%s is tunnelled', async (offered, chosen) => {
  reply = switchTo(chosen);
  const client = await send(`${ask(offered)}early`);
  expect(client.text).toMatch(new RegExp(`^HTTP/1.1 101 .*\r\nUpgrade: ${chosen}\r\n`, 's'));
  expect(upstream.text).toContain(`Connection: Upgrade\r\nUpgrade: ${offered}\r\n`);
  client.write(' and late');
  await eventually(() => upstream.text.endsWith('\r\n\r\nearly and late'));
  upstream.socket.end('bye');
  await client.closed;
  expect(client.text).toMatch(/\r\n\r\nbye$/);
});

test("a body goes before the tunnel's bytes, and the way back stays open when the client has finished", async () => {
  reply = switchTo('tcp');
  const client = await send(`${ask('tcp', { lines: 'Content-Length: 4\r\n' })}bo`);
  client.socket.end('dyinput');
  await eventually(() => upstream.socket.readableEnded);
  expect(upstream.text).toMatch(/Content-Length: 4\r\n.*\r\n\r\nbodyinput$/s);
  upstream.socket.write('output');
  await client.until(/output$/);
});

describe('when the backend has finished sending', () => {
  async function halfOpen(path) {
    reply = switchTo('tcp');
    const client = await send(ask('tcp', { path }));
    client.socket.allowHalfOpen = true;
    upstream.socket.end('output');
    await eventually(() => client.socket.readableEnded);
    expect(client.text).toMatch(/output$/);
    upstream.text = '';
    return client;
  }
  const hasEnded = (wanted) => gateway.logged(({ path, status }) => path === wanted && status === 101);

  test('all that the client still sends reaches it', async () => {
    const client = await halfOpen('/app/upload');
    client.socket.end('x'.repeat(8_000_000));
    await eventually(() => upstream.socket.readableEnded);
    expect(upstream.text.length).toBe(8_000_000);
    await hasEnded('/app/upload');
  });

  test("a client's reset closes its connection", async () => {
    (await halfOpen('/app/reset')).socket.resetAndDestroy();
    await eventually(() => upstream.socket.closed);
    await hasEnded('/app/reset');
  });

  test('and has gone, the tunnel ends at what the client sends next', async () => {
    const client = await halfOpen('/app/gone');
    upstream.socket.destroy();
    await eventually(() => {
      client.write('anyone?');
      return gateway.logs.some(({ path }) => path === '/app/gone');
    });
  });
});

test.each([
  ['websocket', 'Content-Length: 0\r\n\r\n', ['Connection: Upgrade', 'Upgrade: websocket']],
  ['foo/2, bar', 'Content-Length: 9\r\n\r\nstart', ['Connection: Upgrade', 'Upgrade: foo/2, bar']],
  ['TLS/1.2', 'Content-Length: 0\r\n\r\n', null],
])('a 426 that asks for %s says so only if that can be tunnelled', async (protocols, rest, lines) => {
  reply = `HTTP/1.1 426 No\r\nConnection: Upgrade, close\r\nUpgrade: ${protocols}\r\n${rest}`;
  const { text } = await send('GET /app/ HTTP/1.1\r\nHost: gw\r\n\r\n');
  expect(text).toMatch(/^HTTP\/1.1 426 /);
  expect(text.match(/^.*upgrade.*/gim)).toEqual(lines);
});

test('a 426 reaches an HTTP/2 client without the header, which HTTP/2 forbids', async () => {
  reply = 'HTTP/1.1 426 No\r\nConnection: Upgrade, close\r\nUpgrade: websocket\r\nContent-Length: 0\r\n\r\n';
  const { status, headers } = await sendHttp2(connectHttp2(gateway.port), '/app/');
  expect([status, headers.upgrade]).toEqual([426, undefined]);
});

const CARRY_HTTP = ['h2c', 'H2C', 'h2c-14', 'h2', 'HTTP/2.0', 'TLS/1.2', 'tls'];
const HIDE_IT = ['websocket, h2c', 'foo\r\nUpgrade: TLS/1.0', 'foo h2c', '"h2c"', 'foo;TLS/1.2'];

test.each([...[...CARRY_HTTP, ...HIDE_IT].map((protocols) => [protocols, '1.1']), ['foo', '1.0']])(
  'Upgrade: %j over HTTP/%s is not passed on, and a 101 to it is refused',
  async (protocols, version) => {
    reply = switchTo('h2c');
    expect((await send(ask(protocols, { version }))).text).toMatch(/^HTTP\/1.1 502 /);
    expect(upstream.text).not.toMatch(/upgrade/i);
  },
);

test('a backend cannot switch to what was not offered', async () => {
  reply = switchTo('h2c');
  const client = await send(ask('foo'));
  expect(await client.until(/not asked for/)).toMatch(/^HTTP\/1.1 502 /);
});

test("the route's policies hold", async () => {
  reply = switchTo('SPDY/3.1');
  expect((await send(ask('SPDY/3.1', { path: '/keyed/' }))).text).toMatch(/^HTTP\/1.1 401 /);
  expect(upstream).toBeUndefined();
  expect((await send(ask('SPDY/3.1', { path: '/keyed/', lines: 'X-API-Key: k\r\n' }))).text).toMatch(/^HTTP\/1.1 101 /);
});

test('what follows a switch that is declined reaches no backend, and both connections close', async () => {
  reply = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n';
  const client = await send(`${ask('foo')}GET /app/hidden HTTP/1.1\r\nHost: gw\r\n\r\n`);
  await client.closed;
  await eventually(() => upstream.socket.readableEnded);
  expect([client.text.match(/HTTP\/1.1/g).length, upstream.text.includes('hidden')]).toEqual([1, false]);
});
