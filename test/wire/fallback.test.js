import { startGateway } from '../support/gateway.js';
import { echo, startBackend } from '../support/http.js';
import { instancesOf, routeTo, secret } from '../support/resources.js';
import { answerer, answerWith, toApp } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';
import { eventually } from '../support/wait.js';

describe('the last good answer', () => {
  let backend, gateway;
  let serial = 0;

  beforeAll(async () => {
    backend = await startBackend();
    const spec = { fallback: { stale: {} }, circuitBreaker: { enabled: false } };
    gateway = await startGateway([
      secret('keys', { ada: 'key-a', bob: 'key-b' }),
      routeTo('app', backend, spec),
      routeTo('open', backend, { ...spec, sensitiveHeaders: [] }),
      routeTo('keyed', backend, { ...spec, auth: { apiKey: { secretRef: { name: 'keys' } } } }),
      routeTo('brief', backend, { ...spec, fallback: { stale: { maxAge: '1m' } } }),
    ]);
  });

  /** Gets one good answer, then fails the backend. Gives a function that asks for the same URL again. */
  async function afterOutage({ route = 'app', status = 200, headers = {}, asked = {}, body = 'good', method } = {}) {
    const path = `/${route}/${++serial}`;
    backend.handler = answerWith(status, headers, body);
    await gateway.send(path, { headers: asked, method });
    backend.handler = answerWith(503, {}, 'down');
    return (options, suffix = '') => gateway.send(path + suffix, options);
  }

  test('comes back for that URL, marked as old', async () => {
    const again = await afterOutage({ headers: { 'Content-Type': 'text/csv', Age: '40' } });
    const { status, text, headers } = await again();
    expect({ status, text, type: headers['content-type'] }).toEqual({ status: 200, text: 'good', type: 'text/csv' });
    expect(Number(headers.age)).toBeGreaterThanOrEqual(40);
    expect(headers['cache-status']).toMatch(/^sluice; hit/);
    expect(await again({ method: 'HEAD' })).toMatchObject({ status: 200, text: '' });

    const others = [again({}, '?other'), again({ method: 'POST' }), again({ headers: { Host: 'other.test' } })];
    expect((await Promise.all(others)).map((answer) => answer.text)).toEqual(['down', 'down', 'down']);
  });

  test('is not used while the backend works, and a 404 withdraws it', async () => {
    const again = await afterOutage();
    backend.handler = answerWith(200, {}, 'newer');
    expect((await again()).headers['cache-status']).toBeUndefined();
    backend.handler = answerWith(503);
    expect((await again()).text).toBe('newer');
    backend.handler = answerWith(404);
    await again();
    backend.handler = answerWith(503);
    expect((await again()).status).toBe(503);
  });

  test.each([
    ['no-store', { headers: { 'Cache-Control': 'no-store' } }],
    ['private', { headers: { 'Cache-Control': 'max-age=60, Private' } }],
    ['no-cache', { headers: { 'Cache-Control': 'no-cache' } }],
    ['must-revalidate', { headers: { 'Cache-Control': 'max-age=0, must-revalidate' } }],
    ['past stale-if-error', { headers: { 'Cache-Control': 'stale-if-error=5', Age: '6' } }],
    ['past maxAge', { route: 'brief', headers: { Age: '61' } }],
    ['past s-maxage, whatever else it says', { headers: { 'Cache-Control': 's-maxage=0, stale-if-error=60' } }],
    ['past its first max-age', { headers: { 'Cache-Control': 'max-age=0, max-age=60, must-revalidate' } }],
    ['past an Expires that is no date', { headers: { 'Cache-Control': 'must-revalidate', Expires: '3000' } }],
    ['too old by its Date', { route: 'brief', headers: { Date: new Date(Date.now() - 120_000).toUTCString() } }],
    ['too old by the first of two ages', { route: 'brief', headers: { Age: '61, 1' } }],
    ['private in part', { headers: { 'Cache-Control': 'private="X-A, X-B"' } }],
    ['Vary: *', { headers: { Vary: '*' } }],
    ['a cookie', { route: 'open', headers: { 'Set-Cookie': 'sid=1' } }],
    ['asked for with no-store', { asked: { 'Cache-Control': 'no-store' } }],
    ['not a 200', { status: 206 }],
    ['to a POST', { method: 'POST' }],
    ['over 1 MiB', { body: 'x'.repeat(1024 * 1024 + 1) }],
  ])('is never one that is %s', async (_, how) => {
    expect((await (await afterOutage(how))()).status).toBe(503);
  });

  test.each([
    ['a quoted max-age', { 'Cache-Control': 'max-age="60", must-revalidate' }],
    ['Expires', { 'Cache-Control': 'must-revalidate', Expires: new Date(Date.now() + 3_600_000).toUTCString() }],
  ])('may be one that is still fresh by %s', async (_, headers) => {
    expect((await (await afterOutage({ headers }))()).text).toBe('good');
  });

  test.each([
    [{ 'If-None-Match': 'W/"0", W/"1"' }, 304],
    [{ 'If-None-Match': '"2"' }, 200],
    [{ 'If-Match': '"1"' }, 503],
    [{ Pragma: 'no-cache' }, 503],
  ])('asked for with %j gives %i', async (headers, status) => {
    expect((await (await afterOutage({ headers: { ETag: '"1"' } }))({ headers })).status).toBe(status);
  });

  test.each([
    ['a DELETE by another user', 'DELETE', 204, {}, 503],
    ['a PUT that has failed', 'PUT', 409, {}, 200],
    ['a redirect', 'GET', 301, { Location: '/elsewhere' }, 503],
    ['a 304 for another version', 'GET', 304, { ETag: '"2"' }, 503],
    ['a 304 that forbids keeping it', 'GET', 304, { ETag: '"1"', 'Cache-Control': 'no-store' }, 503],
    ['a HEAD that shows another version', 'HEAD', 200, { ETag: '"2"' }, 503],
  ])('after %s', async (_, method, status, headers, wanted) => {
    const again = await afterOutage({ headers: { ETag: '"1"' } });
    backend.handler = answerWith(status, headers);
    await again({ method, headers: method === 'DELETE' ? { 'X-Session-Token': 'other' } : {} });
    backend.handler = answerWith(503);
    expect((await again()).status).toBe(wanted);
  });

  test('is made young again by a 304', async () => {
    const again = await afterOutage({ route: 'brief', headers: { ETag: '"1"', Age: '61' } });
    backend.handler = answerWith(304, { ETag: '"1"' });
    await again({ headers: { 'If-None-Match': '"1"' } });
    backend.handler = answerWith(503);
    expect((await again()).text).toBe('good');
  });

  test('is never one that was cut off', async () => {
    backend.handler = (_, response) => response.write('part', () => response.destroy());
    await expect(gateway.send('/app/cut')).rejects.toThrow();
    backend.handler = answerWith(503);
    expect((await gateway.send('/app/cut')).status).toBe(503);
  });

  test.each([
    ['what it varies on', { headers: { Vary: 'Accept-Language' } }, 'Accept-Language'],
    ['an encoding, even without Vary', { headers: { 'Content-Encoding': 'br' } }, 'Accept-Encoding'],
    ['Authorization', { route: 'open' }, 'Authorization'],
    ['Cookie', { route: 'open' }, 'Cookie'],
    ["the backend's own token header", {}, 'X-Session-Token'],
    ['the authenticated user', { route: 'keyed' }, 'X-API-Key'],
  ])('is kept apart by %s', async (_, how, name) => {
    const again = await afterOutage({ ...how, asked: { [name]: 'key-a' } });
    expect((await again({ headers: { [name]: 'key-a' } })).text).toBe('good');
    expect((await again({ headers: { [name]: 'key-b' } })).text).toBe('down');
    expect((await again()).text).not.toBe('good');
  });

  test('is forgotten, oldest first, beyond the byte limit', async () => {
    const body = 'x'.repeat(1_000_000);
    const first = await afterOutage({ body });
    expect((await first()).text).toBe(body);
    let latest;
    for (let index = 0; index < 17; index++) latest = await afterOutage({ body });
    expect([(await first()).status, (await latest()).status]).toEqual([503, 200]);
  });
});

test('stale, backend and respond are tried in that order, whatever has gone wrong', async () => {
  const [main, spare] = [await startBackend(echo('main')), await startBackend(echo('spare'))];
  const respond = { contentType: 'application/json', body: '{"name": "fixed", "path": "{path}"}' };
  const route = toApp('app', { fallback: { stale: {}, backend: { url: spare.url }, respond } });
  const gateway = await borrowGateway([instancesOf('app', [main]), route]);
  const ask = (path) => answerer(gateway, path)();
  await ask('/app/seen');

  await main.stop();
  expect([await ask('/app/seen'), await ask('/app/new')]).toEqual(['main', 'spare']);
  await gateway.apply([route]);
  expect([await ask('/app/seen'), await ask('/app/new')]).toEqual(['main', 'spare']);
  await spare.stop();
  expect((await gateway.send('/app/new')).json).toEqual({ name: 'fixed', path: '/new' });
});

test('a POST goes to the fallback backend only if no backend can have got it', async () => {
  const [main, spare] = [await startBackend(answerWith(503)), await startBackend(echo('spare'))];
  const gateway = await borrowGateway([routeTo('app', main, { fallback: { backend: { url: spare.url } } })]);
  const post = { method: 'POST', body: 'order' };
  expect((await gateway.send('/app/', post)).status).toBe(503);
  expect(spare.requests).toHaveLength(0);
  expect(await answerer(gateway, '/app/')()).toBe('spare');

  await main.stop();
  await gateway.send('/app/');
  expect((await gateway.send('/app/', post)).json).toMatchObject({ name: 'spare', body: 'order' });
});

test('a fallback steps in for Overloaded, and not for a status that the breaker would not count', async () => {
  const backend = await startBackend((request, response) => request.url === '/hold' || response.writeHead(500).end());
  const gateway = await borrowGateway([
    routeTo('app', backend, { maxConcurrent: 1, fallback: { respond: { body: 'later' } } }),
  ]);
  expect((await gateway.send('/app/')).status).toBe(500);
  gateway.send('/app/hold').catch(() => {});
  await eventually(() => backend.requests.length === 2);
  expect((await gateway.send('/app/')).text).toBe('later');
});
