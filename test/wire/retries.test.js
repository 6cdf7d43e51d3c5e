import { echo, freePort, startBackend, tally } from '../support/http.js';
import { instancesOf } from '../support/resources.js';
import { answerer, answerWith, toApp } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';

async function start(handlers, retry, spec = {}) {
  const backends = await Promise.all(handlers.map((handler) => startBackend(handler)));
  const route = toApp('app', { retry: { backoff: '1ms', ...retry }, circuitBreaker: { enabled: false }, ...spec });
  const gateway = await borrowGateway([instancesOf('app', backends), route]);
  return { gateway, counts: () => backends.map(({ requests }) => requests.length) };
}

const busy = answerWith(503, {}, 'busy');
const hangUp = (request) => request.resume().on('end', () => request.socket.destroy());

test('a listed status is retried on another endpoint, for listed methods alone', async () => {
  const { gateway } = await start([busy, echo('good')], { attempts: 1, statuses: [503] });
  expect(await tally(150, answerer(gateway, '/app/'))).toEqual({ good: 150 });
  expect(await tally(4, answerer(gateway, '/app/', { method: 'POST' }))).toEqual({ good: 2, 503: 2 });
});

test('attempts counts further endpoints, sameEndpoint further tries on each, and the last answer is passed on', async () => {
  const { gateway, counts } = await start([busy, busy, busy], { attempts: 1, sameEndpoint: 2, statuses: [503] });
  expect(await gateway.send('/app/')).toMatchObject({ status: 503, text: 'busy' });
  expect(counts()).toEqual([3, 3, 0]);
});

test('with one endpoint, attempts go to it again', async () => {
  const { gateway, counts } = await start([busy], { attempts: 2, statuses: [503] });
  await gateway.send('/app/');
  expect(counts()).toEqual([3]);
});

test('a timeout is retried only where retry asks for it', async () => {
  const timeouts = { response: '300ms' };
  const asking = await start([() => {}, echo('good')], { attempts: 1 }, { timeouts });
  expect(await answerer(asking.gateway, '/app/')()).toBe('good');
  const plain = await start([() => {}, echo('good')], {}, { timeouts });
  expect(await answerer(plain.gateway, '/app/')()).toBe('Timeout');
});

test.each([
  ['sized', (length) => ({ 'Content-Length': length })],
  ['chunked', () => ({ 'Transfer-Encoding': 'chunked' })],
])('a %s body is sent again up to 128 KiB, and beyond that only streamed', async (_, framing) => {
  for (const [length, expected] of [
    [128 * 1024, [1, 1]],
    [128 * 1024 + 1, [1, 0]],
  ]) {
    const { gateway, counts } = await start([busy, echo()], { attempts: 1, statuses: [503], methods: ['PUT'] });
    const body = 'x'.repeat(length);
    const { json, status } = await gateway.send('/app/', { method: 'PUT', body, headers: framing(length) });
    expect(counts()).toEqual(expected);
    expect(json?.body ?? status).toBe(expected[1] ? body : 503);
  }
});

test('a broken connection gets one resend without any retry setting, and no second', async () => {
  const once = await start([hangUp, echo('good')], {});
  expect(await answerer(once.gateway, '/app/')()).toBe('good');
  const always = await start([hangUp, hangUp, hangUp], {});
  expect(await answerer(always.gateway, '/app/')()).toBe('UpstreamFailed');
  expect(always.counts()).toEqual([1, 1, 0]);
});

test('nothing is retried once the answer has begun', async () => {
  const cutOff = (_, response) => response.write('part', () => response.destroy());
  const { gateway, counts } = await start([cutOff, echo()], { attempts: 3 });
  await expect(gateway.send('/app/')).rejects.toThrow();
  expect(counts()).toEqual([1, 0]);
});

test('the budget keeps retries from multiplying an outage', async () => {
  const { gateway, counts } = await start([busy, busy], { attempts: 5, statuses: [503], backoff: '0s' });
  await Promise.all(Array.from({ length: 10 }, () => tally(50, answerer(gateway, '/app/'))));
  const calls = counts()[0] + counts()[1];
  expect(calls).toBeGreaterThan(550);
  expect(calls).toBeLessThan(850);
});

test('a request that was never sent tries other endpoints, other backends, backups, and last those out of rotation', async () => {
  const dead = async () => ({ host: '127.0.0.1', port: await freePort() });
  const [first, second, other, spare] = [await dead(), await dead(), await dead(), await dead()];
  const unhealthy = await startBackend((request, response) =>
    (request.method === 'GET' ? busy : echo('last'))(request, response),
  );
  const backends = [
    { url: `http://127.0.0.1:${spare.port}`, backup: true },
    { service: 'app' },
    { url: `http://127.0.0.1:${other.port}` },
  ];
  const [probed] = instancesOf('sick', [unhealthy], { aliases: ['app'], healthCheck: { path: '/' } });
  const gateway = await borrowGateway([instancesOf('app', [first, second]), probed, toApp('app', { backends })]);
  await gateway.logged(({ reason }) => reason === 'Unhealthy');

  expect((await gateway.send('/app/', { method: 'POST', body: 'once' })).json).toMatchObject({
    name: 'last',
    body: 'once',
  });
  await gateway.logged(({ tries }) => tries === 5);
  const refusers = gateway.logs.filter(({ fault }) => fault === 'refuses connections').map(({ endpoint }) => endpoint);
  expect(refusers).toEqual([first, second, other, spare].map(({ port }) => `127.0.0.1:${port}`));
});
