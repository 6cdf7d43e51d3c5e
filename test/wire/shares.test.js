import { echo, startBackend, tally } from '../support/http.js';
import { instance, instancesOf, routeTo, service, slice } from '../support/resources.js';
import { answerer, startNamed, toApp } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';
import { eventually } from '../support/wait.js';

const member = (name, { host, port }, spec) => instance(name, { service: 'app', host, port, ...spec });

describe('among backends', () => {
  test('a 20/80 split is exact over 100 requests, and weight 0 takes none', async () => {
    const [old, next, parked] = await startNamed('old', 'next', 'parked');
    const backends = [
      { url: old.url, weight: 20 },
      { url: next.url, weight: 80 },
      { url: parked.url, weight: 0 },
    ];
    const gateway = await borrowGateway([toApp('app', { backends })]);
    expect(await tally(100, answerer(gateway, '/app/'))).toEqual({ old: 20, next: 80 });

    await old.stop();
    expect(await tally(10, answerer(gateway, '/app/'))).toEqual({ next: 10 });
    await next.stop();
    expect(await answerer(gateway, '/app/')()).toBe('UpstreamFailed');
  });

  test("a subset picks by an instance's metadata or zone, and by a pod's name, zone or node", async () => {
    const [v1, v2, pod] = await startNamed('v1', 'v2', 'pod');
    const subsets = {
      a: { version: 'v2' },
      b: { zone: 'attic' },
      c: { node: 'pi-3', name: 'app-0' },
      d: { version: 'v9' },
    };
    const gateway = await borrowGateway([
      member('v1', v1, { metadata: { version: 'v1' }, zone: 'attic' }),
      member('v2', v2, { metadata: { version: 'v2' } }),
      service('app'),
      slice(
        'app',
        'app',
        [{ port: pod.port }],
        [{ addresses: [pod.host], nodeName: 'pi-3', targetRef: { name: 'app-0' } }],
      ),
      ...Object.entries(subsets).map(([name, subset]) => toApp(name, { backends: [{ service: 'app', subset }] })),
    ]);
    const results = await Promise.all(Object.keys(subsets).map((name) => tally(3, answerer(gateway, `/${name}/`))));
    expect(results).toEqual([{ v2: 3 }, { v1: 3 }, { pod: 3 }, { NoEndpoints: 3 }]);
  });

  test('a backup is used only while no other backend is usable', async () => {
    const [main, spare] = await startNamed('main', 'spare');
    const backends = [{ url: spare.url, backup: true }, { service: 'missing' }, { url: main.url }];
    const gateway = await borrowGateway([toApp('app', { backends })]);
    const post = answerer(gateway, '/app/', { method: 'POST', body: 'x' });
    expect(await tally(5, post)).toEqual({ main: 5 });
    await main.stop();
    expect(await tally(5, answerer(gateway, '/app/'))).toEqual({ spare: 5 });
    await main.restart();
    await eventually(async () => (await post()) === 'main', { timeout: 15_000 });
  });

  test('hashOn pins the weighted choice too', async () => {
    const backends = (await startNamed('a', 'b')).map(({ url }) => ({ url }));
    const gateway = await borrowGateway([toApp('app', { backends, loadBalancer: { hashOn: { cookie: 'sid' } } })]);
    const seenBy = async (user) =>
      Object.keys(await tally(4, answerer(gateway, '/app/', { headers: { Cookie: `sid=${user}` } }))).join();
    expect(Object.keys(await tally(30, seenBy)).sort()).toEqual(['a', 'b']);
  });
});

describe('among endpoints', () => {
  test.each(['RoundRobin', 'Random', 'LeastRequests', 'ResponseTime', 'Hash'])('%s honours weights', async (policy) => {
    const [heavy, light, none] = await startNamed('heavy', 'light', 'none');
    const gateway = await borrowGateway([
      member('heavy', heavy, { weight: 9 }),
      member('light', light),
      member('none', none, { weight: 0 }),
      toApp('app', { loadBalancer: { policy, hashOn: policy === 'Hash' ? { header: 'X-User' } : {} } }),
    ]);
    const counts = await tally(300, (index) => answerer(gateway, '/app/', { headers: { 'X-User': index } })());
    expect(Object.keys(counts).sort()).toEqual(['heavy', 'light']);
    expect(counts.heavy).toBeGreaterThan(200);
  });

  test('LeastRequests avoids an endpoint that is busy', async () => {
    const [stuck, free] = [await startBackend(() => {}), await startBackend(echo('free'))];
    const gateway = await borrowGateway([
      instancesOf('app', [stuck, free]),
      toApp('app', { loadBalancer: { policy: 'LeastRequests' } }),
    ]);
    gateway.send('/app/').catch(() => {});
    await eventually(() => stuck.requests.length === 1);
    expect(await tally(10, answerer(gateway, '/app/'))).toEqual({ free: 10 });
  });

  test('ResponseTime favours the faster endpoint', async () => {
    const slow = await startBackend((request, response) => setTimeout(echo('slow'), 200, request, response));
    const fast = await startBackend(echo('fast'));
    const gateway = await borrowGateway([
      instancesOf('app', [slow, fast]),
      toApp('app', { loadBalancer: { policy: 'ResponseTime' } }),
    ]);
    expect((await tally(100, answerer(gateway, '/app/'))).fast).toBeGreaterThan(75);
  });

  test("with Hash, replicas agree, and losing an endpoint moves only that endpoint's keys", async () => {
    const backends = await startNamed('a', 'b', 'c', 'd');
    const hashed = toApp('app', { loadBalancer: { policy: 'Hash', hashOn: { header: 'X-User' } } });
    const first = await borrowGateway([hashed, instancesOf('app', backends)]);
    const second = await borrowGateway([hashed, instancesOf('app', backends.toReversed())]);
    const placesOn = (gateway) =>
      Promise.all(
        Array.from({ length: 200 }, (_, user) => answerer(gateway, '/app/', { headers: { 'X-User': user } })()),
      );
    const before = await placesOn(first);
    expect(await placesOn(second)).toEqual(before);

    await backends[3].stop();
    const after = await placesOn(first);
    const moved = before.filter((name, user) => after[user] !== name);
    expect(new Set(moved)).toEqual(new Set(['d']));
    expect(Math.abs(moved.length - 50)).toBeLessThan(30);
  });
});

describe('mirror', () => {
  async function startMirrored(handler, mirror = {}) {
    const [real, shadow] = [await startBackend(echo('real')), await startBackend(handler)];
    const gateway = await borrowGateway([
      routeTo('app', real, { mirror: { backend: { url: shadow.url }, ...mirror } }),
    ]);
    return { gateway, shadow };
  }

  test('copies its share of requests, with path and body, and without sensitive headers', async () => {
    const bodies = [];
    const record = async (request, response) => {
      bodies.push([request.url, request.headers.cookie, Buffer.concat(await request.toArray()).toString()]);
      response.writeHead(500).end();
    };
    const { gateway } = await startMirrored(record, { percent: 25 });
    const post = answerer(gateway, '/app/a?b', { method: 'POST', body: 'hi', headers: { Cookie: 'c' } });
    expect(await tally(20, post)).toEqual({ real: 20 });
    await eventually(() => expect(bodies).toEqual(Array(5).fill(['/a?b', undefined, 'hi'])));
  });

  test('one that hangs or is down holds up nothing, and gets a bounded number of requests', async () => {
    const { gateway, shadow } = await startMirrored(() => {});
    expect(await tally(100, answerer(gateway, '/app/'))).toEqual({ real: 100 });
    await eventually(() => expect(shadow.requests).toHaveLength(64));
    await shadow.stop();
    expect(await tally(5, answerer(gateway, '/app/'))).toEqual({ real: 5 });
  });

  test('a body over the limit goes only to the real backend', async () => {
    const { gateway, shadow } = await startMirrored(echo());
    const large = { method: 'POST', body: 'x'.repeat(2_000_000), headers: { 'Transfer-Encoding': 'chunked' } };
    expect((await gateway.send('/app/large', large)).json.body).toHaveLength(2_000_000);
    await gateway.send('/app/small');
    await eventually(() => expect(shadow.requests.map(({ url }) => url)).toEqual(['/small']));
  });
});
