import { echo, startBackend, tally } from '../support/http.js';
import { instancesOf } from '../support/resources.js';
import { answerer, toApp } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';
import { eventually } from '../support/wait.js';

/** Its /health answers with whatever `health` is. */
async function startProbed(name) {
  const backend = await startBackend((request, response) => {
    if (request.url === '/health') response.writeHead(backend.health).end();
    else if (request.url === '/wrong') response.writeHead(name === 'a' ? 404 : 200).end();
    else echo(name)(request, response);
  });
  return Object.assign(backend, { health: 200 });
}

const healthCheck = { path: '/health', interval: '100ms' };
const split = (gateway, path, expected) =>
  eventually(async () => expect(await tally(4, answerer(gateway, path))).toEqual(expected));

test("a route's probe takes an endpoint out, and brings it back", async () => {
  const [a, b] = [await startProbed('a'), await startProbed('b')];
  const gateway = await borrowGateway([instancesOf('app', [a, b]), toApp('app', { healthCheck })]);
  a.health = 500;
  await split(gateway, '/app/', { b: 4 });
  a.health = 204;
  await split(gateway, '/app/', { a: 2, b: 2 });
});

test('when every endpoint is out, all are tried', async () => {
  const [a, b] = [await startProbed('a'), await startProbed('b')];
  a.health = b.health = 500;
  const gateway = await borrowGateway([instancesOf('app', [a, b]), toApp('app', { healthCheck })]);
  for (const { host, port } of [a, b]) {
    await gateway.logged(({ msg, endpoint }) => /left the rotation/.test(msg) && endpoint === `${host}:${port}`);
  }
  expect(await tally(4, answerer(gateway, '/app/'))).toEqual({ a: 2, b: 2 });
});

test("an instance's probe holds for every route, and shows in its condition", async () => {
  const [a, b] = [await startProbed('a'), await startProbed('b')];
  a.health = 503;
  const gateway = await borrowGateway([instancesOf('app', [a, b], { healthCheck }), toApp('one'), toApp('two')]);
  await gateway.logged(({ reason, msg }) => reason === 'Unhealthy' && msg.includes('app-0'));
  expect(await tally(4, answerer(gateway, '/one/'))).toEqual({ b: 4 });
  expect(await tally(4, answerer(gateway, '/two/'))).toEqual({ b: 4 });
  a.health = 200;
  await gateway.logged(/app-0 is Ready/);
});

test('routes with the same settings share one probe, which ends with the last of them', async () => {
  const a = await startProbed('a');
  const routes = Array.from({ length: 20 }, (_, index) =>
    toApp(`r${index}`, { healthCheck: { ...healthCheck, interval: '1h' } }),
  );
  const clock = toApp('clock', { healthCheck: { path: '/tick', interval: '400ms' } });
  const gateway = await borrowGateway([instancesOf('app', [a]), routes, clock]);
  const probesOf = (path) => a.requests.filter(({ url }) => url === path).length;
  await eventually(() => probesOf('/tick') >= 5);
  expect(probesOf('/health')).toBe(1);

  await gateway.apply([instancesOf('app', [a])]);
  await eventually(() => a.sockets.size === 0, { timeout: 3000 });
});

test("one route's mistaken probe takes nothing from another route", async () => {
  const [a, b] = [await startProbed('a'), await startProbed('b')];
  const mistaken = toApp('mistaken', { healthCheck: { ...healthCheck, path: '/wrong' } });
  const gateway = await borrowGateway([instancesOf('app', [a, b]), mistaken, toApp('plain')]);
  await split(gateway, '/mistaken/', { b: 4 });
  expect(await tally(4, answerer(gateway, '/plain/'))).toEqual({ a: 2, b: 2 });
});

test('three timeouts take an endpoint out, but only for routes with that timeout', async () => {
  const slow = await startBackend((request, response) => setTimeout(echo('slow'), 700, request, response));
  const fast = await startBackend(echo('fast'));
  const hasty = toApp('hasty', { timeouts: { response: '300ms' } });
  const gateway = await borrowGateway([instancesOf('app', [slow, fast]), hasty, toApp('patient')]);
  expect(await tally(12, answerer(gateway, '/hasty/'))).toEqual({ Timeout: 3, fast: 9 });
  expect(await tally(2, answerer(gateway, '/patient/'))).toEqual({ slow: 1, fast: 1 });
});

test('a slow answer from a live endpoint is waited for, and asked for once', async () => {
  const slow = await startBackend((request, response) => setTimeout(echo('slow'), 1500, request, response));
  const other = await startBackend(echo('other'));
  const gateway = await borrowGateway([instancesOf('app', [slow, other]), toApp('app')]);
  expect(await answerer(gateway, '/app/')()).toBe('slow');
  expect([slow.requests.length, other.requests.length]).toEqual([1, 0]);
});
