import { echo, freePort, startBackend, startRawBackend, tally } from '../support/http.js';
import { config, instance, instancesOf, routeTo, service, slice } from '../support/resources.js';
import { answerer, startNamed, toApp } from '../support/services.js';
import { borrowGateway } from '../support/shared-gateway.js';
import { eventually } from '../support/wait.js';

const toService = (name, backend = {}) => toApp(name, { backends: [{ service: 'app', ...backend }] });
const sliceOf = (name, { host, port }, fields = {}, portName = '') =>
  slice(name, 'app', [{ name: portName, port }], [{ addresses: [host], ...fields }]);

test('a backend that stops before its endpoint is removed fails no GET and no POST', async () => {
  const [a, b] = await startNamed('a', 'b');
  const gateway = await borrowGateway([toService('app'), instancesOf('app', [a, b])]);
  expect(await tally(4, answerer(gateway, '/app/'))).toEqual({ a: 2, b: 2 });
  await a.stop();
  const body = 'x'.repeat(300_000);
  const outcome = async (index) => {
    const { json } = await gateway.send('/app/', index % 2 ? {} : { method: 'POST', body });
    return `${json.name} ${json.body.length}`;
  };
  expect(await tally(20, outcome)).toEqual({ 'b 0': 10, 'b 300000': 10 });
});

test('endpoints without conditions are ready, terminating ones are the last resort, and none is 503', async () => {
  const [plain, leaving, unready] = await startNamed('plain', 'leaving', 'unready');
  const base = [toService('app'), service('app'), sliceOf('c', unready, { conditions: { ready: false } })];
  const terminating = sliceOf('b', leaving, { conditions: { ready: false, serving: true, terminating: true } });
  const gateway = await borrowGateway([...base, terminating, sliceOf('a', plain)]);
  const name = answerer(gateway, '/app/');
  expect(await tally(4, name)).toEqual({ plain: 4 });
  await gateway.apply([...base, terminating]);
  expect(await tally(4, name)).toEqual({ leaving: 4 });
  await gateway.apply(base);
  expect((await gateway.send('/app/')).json).toMatchObject({ status: 503, reason: 'NoEndpoints' });
});

test('ports are matched by name in each slice, and slices merge without duplicates, headless and IPv6 too', async () => {
  const [a, metrics] = await startNamed('a', 'metrics');
  const b = await startBackend(echo('b'), { host: '::1' });
  const gateway = await borrowGateway([
    service('app', {
      clusterIP: 'None',
      ports: [
        { name: 'web', port: 80 },
        { name: 'metrics', port: 9100 },
      ],
    }),
    slice(
      'one',
      'app',
      [
        { name: 'metrics', port: metrics.port },
        { name: 'web', port: a.port },
      ],
      [a.host],
    ),
    sliceOf('again', a, {}, 'web'),
    sliceOf('six', b, {}, 'web'),
    toService('name', { port: 'web', service: 'APP' }),
    toService('number', { port: 9100 }),
    toService('unsaid'),
  ]);
  expect(await tally(8, answerer(gateway, '/name/'))).toEqual({ a: 4, b: 4 });
  expect(await tally(2, answerer(gateway, '/number/'))).toEqual({ metrics: 2 });
  expect(await answerer(gateway, '/unsaid/')()).toBe('InvalidRoute');
});

test('a new endpoint gets its share at once, and a swap does not reset the rotation', async () => {
  const backends = await startNamed('a', 'b', 'c');
  const gateway = await borrowGateway([toService('app'), instancesOf('app', backends.slice(0, 2))]);
  const name = answerer(gateway, '/app/');
  await tally(10, name);
  await gateway.apply([toService('app'), instancesOf('app', backends)]);
  expect(await tally(6, name)).toEqual({ a: 2, b: 2, c: 2 });

  const afterAnEdit = async (priority) => {
    const edited = toService('app');
    await gateway.apply([{ ...edited, spec: { ...edited.spec, priority } }, instancesOf('app', backends)]);
    return name();
  };
  expect(await tally(6, afterAnEdit)).toEqual({ a: 2, b: 2, c: 2 });
});

test('only instances that are Up take traffic, under aliases too, and a disabled service none', async () => {
  const [a, b] = await startNamed('a', 'b');
  const at = ({ host, port }, spec) => ({ service: 'Other', aliases: ['app'], host, port, ...spec });
  const manifests = [toService('app'), instance('a', at(a)), instance('b', at(b, { state: 'OutOfService' }))];
  const gateway = await borrowGateway(manifests);
  expect(await tally(4, answerer(gateway, '/app/'))).toEqual({ a: 4 });
  await gateway.apply([...manifests, config({ disabledServices: ['App'] })]);
  expect(await answerer(gateway, '/app/')()).toBe('NoEndpoints');
});

test('connections are pooled', async () => {
  const backend = await startBackend();
  const gateway = await borrowGateway([routeTo('app', backend)]);
  await tally(20, answerer(gateway, '/app/'));
  expect(backend.connections).toBe(1);
});

describe('a backend that drops a pooled connection as a request arrives', () => {
  async function startDropper() {
    const heads = [];
    const backend = await startRawBackend((socket, head) => {
      heads.push(head.split(' ', 2).join(' '));
      if (socket.used) return socket.destroy();
      socket.used = true;
      socket.write('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok');
    });
    const gateway = await borrowGateway([routeTo('app', backend)]);
    await gateway.send('/app/warm');
    return { gateway, heads };
  }

  test('costs a GET nothing', async () => {
    const { gateway, heads } = await startDropper();
    expect((await gateway.send('/app/a')).status).toBe(200);
    expect(heads).toEqual(['GET /warm', 'GET /a', 'GET /a']);
  });

  test('gets a POST once, which fails with 502', async () => {
    const { gateway, heads } = await startDropper();
    expect((await gateway.send('/app/a', { method: 'POST', body: 'x' })).json.reason).toBe('UpstreamFailed');
    expect(heads).toEqual(['GET /warm', 'POST /a']);
  });
});

test("a refusal names no address to the client, and the endpoint's return is noticed", async () => {
  const [a, b] = await startNamed('a', 'b');
  await a.stop();
  const dead = { url: `http://127.0.0.1:${await freePort()}` };
  const gateway = await borrowGateway([toService('app'), instancesOf('app', [a, b]), routeTo('dead', dead)]);
  const { json, text } = await gateway.send('/dead/');
  expect(Object.keys(json)).toEqual(['timestamp', 'status', 'error', 'reason', 'message', 'path', 'requestId']);
  expect(json).toMatchObject({ status: 502, error: 'Bad Gateway', reason: 'UpstreamFailed' });
  expect(text).not.toContain('127.0.0.1');

  expect(await tally(4, answerer(gateway, '/app/'))).toEqual({ b: 4 });
  await a.restart();
  await eventually(async () => (await answerer(gateway, '/app/')()) === 'a', { timeout: 15_000 });
});
