// What the gateway does when memory is short. How much it really takes is measured by `make bench-memory`.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { totalmem } from 'node:os';
import { onCleanup } from '../support/cleanup.js';
import { sluice, startGateway } from '../support/gateway.js';
import { connectRaw, echo, startBackend } from '../support/http.js';
import { routeTo } from '../support/resources.js';
import { eventually } from '../support/wait.js';
import { echoWebSockets, openWebSocket } from '../support/websocket.js';

const MIB = 2 ** 20;
const UNFINISHED_HEAD = `GET /app/ HTTP/1.1\r\nHost: a\r\nX-Long: ${'x'.repeat(60_000)}`;

let backend, gateway;

async function metric(name, from = gateway) {
  const { text } = await from.admin('/metrics');
  const line = text.split('\n').find((other) => other.startsWith(`sluice_memory_${name} `));
  return Number(line.split(' ').at(-1));
}

const shortages = (kind) => metric(`shortages_total{kind="${kind}"}`);

beforeAll(async () => {
  backend = await startBackend();
  echoWebSockets(backend);
  // The program alone fills this limit, which leaves traffic the least budget that there is: 8 MiB.
  gateway = await startGateway([routeTo('app', backend)], ['--max-memory', '64Mi']);
});

afterEach(async () => {
  backend.handler = echo();
  for (const socket of backend.sockets) socket.destroy();
});

async function open(text) {
  const client = await connectRaw(gateway.port);
  await new Promise((done) => client.socket.write(text, 'latin1', done));
  return client;
}

const whenAllIsGivenBack = () => eventually(async () => (await metric('budget_used_bytes')) === 0);

test("the limit is the flag's, or else the cgroup's or the machine's", async () => {
  expect([await metric('limit_bytes'), await metric('budget_bytes')]).toEqual([64 * MIB, 8 * MIB]);
  const limit = await metric('limit_bytes', await startGateway([routeTo('app', backend)]));
  expect(limit).toBe(Math.min(process.constrainedMemory() || Infinity, totalmem()));

  const { code, stderr } = await sluice(['serve', '--max-memory', '256']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('such as 256Mi')]);
});

test('a body of one-byte chunks costs what its bytes do, and arrives whole', async () => {
  await whenAllIsGivenBack();
  let received = 0;
  backend.handler = (request, response) =>
    request.on('data', (chunk) => (received += chunk.length)).on('end', () => response.end('whole'));
  const client = await open(
    `PUT /app/ HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\nx\r\n'.repeat(130_000)}`,
  );
  await eventually(() => received === 130_000);
  const used = await metric('budget_used_bytes');
  expect([used > 130_000, used < 160_000]).toEqual([true, true]);
  client.write('0\r\n\r\n');
  await client.until(/whole$/);
});

test('unfinished heads are closed to make room, while a WebSocket and an ordinary client are served', async () => {
  await whenAllIsGivenBack();
  const socket = await openWebSocket(gateway.port, '/app/');
  const heads = [];
  for (let count = 0; count < 200; count++) heads.push(await open(UNFINISHED_HEAD));
  await eventually(() => heads.filter((head) => head.socket.destroyed).length > 80);

  expect((await gateway.send('/app/')).status).toBe(200);
  expect(await socket.roundTrip('still here')).toBe('still here');
  expect(await shortages('eviction')).toBeGreaterThan(80);
  await gateway.logged(/^memory is short: closing idle and unfinished connections/);
});

test('costly requests are refused first and then all new work, while what is under way and the probes go on', async () => {
  await whenAllIsGivenBack();
  const waiting = [];
  const clients = [];
  backend.handler = (_, response) => waiting.push(response);
  /** Adds requests that wait at the backend, until one is refused, and gives that one. */
  async function fill(lines, most = Infinity) {
    for (let count = 0; count < most; count++) {
      const client = await open(`GET /app/ HTTP/1.1\r\nHost: a\r\n${lines}\r\n`);
      await Promise.race([once(backend.server, 'request'), once(client.socket, 'data'), client.closed]).catch(() => {});
      if (waiting.length === clients.length) return client;
      clients.push(client);
    }
    return undefined;
  }

  const large = await fill(`X-Long: ${'x'.repeat(48_000)}\r\n`);
  expect(await large.until(/Overloaded/)).toMatch(/^HTTP\/1.1 503 .*short of memory/s);
  expect(await fill('', 10)).toBeUndefined();
  await expect(openWebSocket(gateway.port, '/app/')).rejects.toThrow('503');

  expect(await fill('', 100)).toBeDefined();
  expect(await shortages('request')).toBeGreaterThan(1);
  await gateway.logged(/^memory is short: refusing new requests/);
  expect((await gateway.admin('/readyz')).status).toBe(200);

  for (const response of waiting) response.end('done');
  for (const client of clients) await client.until(/done$/);
  backend.handler = echo();
  expect((await gateway.send('/app/')).status).toBe(200);
});

/** Starts a download without end that nobody reads, and gives what it holds once it has come to a stop. */
async function costOfUnreadDownload() {
  const before = await metric('budget_used_bytes');
  const piece = Buffer.alloc(MIB);
  backend.handler = (_, response) => {
    response.on('drain', () => response.write(piece));
    response.write(piece);
  };
  const session = connect(`http://127.0.0.1:${gateway.port}`, { settings: { initialWindowSize: 0 } });
  onCleanup(() => session.destroy());
  const stream = session.on('error', () => {}).request({ ':path': '/app/' });
  await once(stream, 'response');
  stream.on('error', () => {});
  return (await metric('budget_used_bytes')) - before;
}

test('a download that starts while memory is tight holds a smaller read', async () => {
  await whenAllIsGivenBack();
  const usual = await costOfUnreadDownload();
  backend.handler = () => {};
  while ((await metric('budget_used_bytes')) < 5.5 * MIB) {
    await Promise.all([once(backend.server, 'request'), open(`${UNFINISHED_HEAD}\r\n\r\n`)]);
  }
  expect(usual - (await costOfUnreadDownload())).toBeGreaterThanOrEqual(16 * 1024);
});

test('a download that nobody reads holds about one read, and gives it back', async () => {
  await whenAllIsGivenBack();
  const piece = Buffer.alloc(MIB);
  backend.handler = (_, response) => {
    response.on('drain', () => response.write(piece));
    response.write(piece);
  };
  const client = await connectRaw(gateway.port);
  client.socket.pause().write('GET /app/ HTTP/1.1\r\nHost: a\r\n\r\n');
  const used = await eventually(async () => {
    const bytes = await metric('budget_used_bytes');
    return bytes > 40_000 && bytes;
  });
  expect(used).toBeLessThan(160_000);
  client.socket.destroy();
  await whenAllIsGivenBack();
});
