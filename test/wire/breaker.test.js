import http from 'node:http';
import { connectRaw, echo, startBackend, tally } from '../support/http.js';
import { routeTo } from '../support/resources.js';
import { answerer } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';
import { eventually } from '../support/wait.js';

/** A backend that answers /STATUS with that status, and holds /hold until the test answers it. */
async function start(circuitBreaker, spec = {}) {
  const held = [];
  const backend = await startBackend((request, response) => {
    if (request.url === '/hold') held.push(response);
    else response.writeHead(Number(request.url.slice(1))).end();
  });
  const manifests = (more) => [
    routeTo('app', backend, { circuitBreaker, ...spec, ...more }),
    routeTo('other', backend),
  ];
  const gateway = await borrowGateway(manifests());
  const call = (status, path = '/app') => answerer(gateway, `${path}/${status}`)();

  /** Starts a call, retrying while the breaker refuses it, and resolves once the backend holds it. */
  async function hold() {
    const count = held.length;
    let request, status;
    await eventually(async () => {
      request = http.get({ port: gateway.port, path: '/app/hold', agent: false }).on('error', () => {});
      let refused = false;
      status = new Promise((resolve) =>
        request.on('response', (answer) => ((refused = true), resolve(answer.resume().statusCode))),
      );
      await eventually(() => refused || held.length > count);
      return held.length > count;
    });
    const response = held.at(-1);
    return { request, response, answer: (code) => (response.writeHead(code).end(), status) };
  }
  return { gateway, backend, call, hold, edit: (more) => gateway.apply(manifests(more)) };
}

test('by default it opens at 20 finished calls of which half have failed, for that route alone', async () => {
  const { call, backend } = await start(undefined);
  expect(await tally(20, (index) => call(index < 10 ? 503 : 200))).toEqual({ 200: 10, 503: 10 });
  expect(await tally(3, () => call(200))).toEqual({ CircuitOpen: 3 });
  expect(backend.requests).toHaveLength(20);
  expect(await call(200, '/other')).toBe(200);
});

test('it stays closed just under the threshold, and for statuses that are not listed', async () => {
  const { call } = await start({ minimumRequests: 5 });
  expect(await tally(5, (index) => call(index < 3 ? 200 : 502))).toEqual({ 200: 3, 502: 2 });
  expect(await tally(10, () => call(500))).toEqual({ 500: 10 });
});

test('calls in flight do not count towards the minimum', async () => {
  const { call, hold } = await start({ minimumRequests: 3 });
  for (let index = 0; index < 3; index++) await hold();
  expect([await call(503), await call(503), await call(503), await call(200)]).toEqual([503, 503, 503, 'CircuitOpen']);
});

test('one trial decides a half-open breaker, and closing clears the counts', async () => {
  const { call, hold } = await start({ minimumRequests: 2, openFor: '500ms' });
  await tally(2, () => call(503));
  const failing = await hold();
  expect(await call(200)).toBe('CircuitOpen');
  await failing.answer(503);
  expect(await call(200)).toBe('CircuitOpen');

  await (await hold()).answer(200);
  expect([await call(503), await call(503), await call(200)]).toEqual([503, 503, 'CircuitOpen']);
});

test('neither an old call nor a trial whose client leaves closes or wedges it', async () => {
  const { gateway, call, hold } = await start({ minimumRequests: 2, openFor: '200ms' });
  const old = await hold();
  await tally(2, () => call(503));
  const abandoned = await hold();
  expect(await old.answer(200)).toBe(200);
  expect(await call(200)).toBe('CircuitOpen');

  abandoned.request.destroy();
  await gateway.logged(({ status }) => status === 499);
  const trial = await hold();
  expect(await call(200)).toBe('CircuitOpen');
  await trial.answer(200);
  expect(await call(200)).toBe(200);
});

test('an edit of the route leaves it open, unless the edit turns it off', async () => {
  const { call, edit } = await start({ minimumRequests: 1, openFor: '1h' });
  await call(503);
  await edit({ priority: 5, timeouts: { response: '9s' } });
  expect(await call(200)).toBe('CircuitOpen');
  await edit({ circuitBreaker: { enabled: false } });
  expect(await tally(30, () => call(503))).toEqual({ 503: 30 });
});

test('a download that outlasts the response timeout is no failure', async () => {
  const { call, hold, gateway } = await start(
    { minimumRequests: 1, errorPercent: 1 },
    { timeouts: { response: '200ms' } },
  );
  const { response } = await hold();
  response.write('part');
  setTimeout(() => response.end(), 500);
  expect(await gateway.logged(({ path }) => path === '/app/hold')).toMatchObject({ status: 200 });
  expect(await call(200)).toBe(200);
});

test("each backend has its own, and an open one's share goes to the others", async () => {
  const bad = await startBackend((_, response) => response.writeHead(503).end());
  const good = await startBackend(echo('good'));
  const spec = {
    backends: [{ url: bad.url }, { url: good.url }],
    circuitBreaker: { minimumRequests: 2, openFor: '1h' },
  };
  const gateway = await borrowGateway([routeTo('app', bad, spec)]);
  expect(await tally(20, answerer(gateway, '/app/'))).toEqual({ 503: 2, good: 18 });
});

test('beyond maxConcurrent a request is shed at once, through an edit too', async () => {
  const { call, hold, edit } = await start(undefined, { maxConcurrent: 2 });
  const [first] = [await hold(), await hold()];
  expect(await call(200)).toBe('Overloaded');
  await edit({ priority: 1 });
  expect(await call(200)).toBe('Overloaded');
  first.request.destroy();
  await eventually(async () => (await call(200)) === 200);
});

test('an upload that never ends does not hold the trial', async () => {
  const { gateway, backend, call } = await start({ minimumRequests: 1, openFor: '100ms' });
  await call(503);
  const uploads = () => backend.requests.filter(({ method }) => method === 'PUT').length;
  await eventually(async () => {
    const client = await connectRaw(gateway.port);
    client.write('PUT /app/hold HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nx');
    await eventually(() => uploads() > 0 || client.text !== '');
    return uploads() > 0;
  });
  await eventually(async () => (await call(200)) === 200);
});

test("what a request's own form brings about opens no breaker", async () => {
  const { gateway, backend, call } = await start({ minimumRequests: 1, errorPercent: 1 });
  const healthy = backend.handler;
  const heads = [
    'PUT /app/ HTTP/1.1\r\nContent-Length: 100',
    'POST /app/ HTTP/1.1\r\nTransfer-Encoding: chunked',
    'GET /app/ HTTP/1.1\r\nX-Name: caf\xe9',
    `GET /app/ HTTP/1.1\r\nX-Long: ${'x'.repeat(9000)}`,
    'PROPFIND /app/ HTTP/1.1',
  ];
  for (const balk of [({ socket }) => socket.destroy(), (_, response) => response.writeHead(502).end()]) {
    backend.handler = balk;
    for (const head of heads) {
      const client = await connectRaw(gateway.port);
      client.write(`${head}\r\nHost: a\r\n\r\n`);
      await client.until(/^HTTP\/1.1 502/);
    }
  }
  backend.handler = healthy;
  expect(await call(200)).toBe(200);
});
