// ACME with --from and --state-dir, against Pebble.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchFolder, startGateway } from '../support/gateway.js';
import { freePort } from '../support/http.js';
import { route, secret } from '../support/resources.js';
import { eventually, gate } from '../support/wait.js';
import { isOrderFor, problem, startPebble } from './support/pebble.js';

jest.setTimeout(60_000);
const PATIENT = { timeout: 35_000, interval: 100 };

let pebble;
beforeAll(async () => (pebble = await startPebble()));
beforeEach(() => (pebble.intercept = undefined));

const site = (host, spec = {}) =>
  route(host.split('.')[0], { match: { hosts: [host] }, respond: { body: 'site' }, tls: { acme: true }, ...spec });

async function start(manifests, { stateDir = scratchFolder(), authority = pebble, acme } = {}) {
  const started = gate();
  authority.validateAt = () => started.opened;
  const all = [authority.manifests(acme), ...manifests];
  const gateway = await startGateway(all, ['--tls-port=0', `--state-dir=${stateDir}`]);
  started.open(gateway);
  return Object.assign(gateway, {
    stateDir,
    manifests: all,
    fileOf: (host) => join(stateDir, `acme/sluice-acme-${host}.json`),
    issued: (host) => eventually(() => authority.certificateAt(gateway.tlsPort, host), PATIENT),
    condition: (name, reason) =>
      eventually(async () => {
        const { text } = await gateway.admin(`/api/namespaces/default/routes/${name}`);
        const found = JSON.parse(text).status.conditions.find(({ type }) => type === 'Certificate');
        expect(found).toMatchObject({ reason });
        return found;
      }, PATIENT),
  });
}

const stateIn = (file) => JSON.parse(JSON.parse(readFileSync(file, 'utf8'))['state.json']);

/** Stops a gateway, changes entries of a host's file, and starts the gateway again. */
async function restartWith(gateway, host, entries) {
  await gateway.stop();
  const file = gateway.fileOf(host);
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...entries }));
  return start([site(host)], { stateDir: gateway.stateDir });
}

/** Waits for a host's failure of this number, and skips the pause after it. */
async function retryAfterFailure(gateway, host, count = 1) {
  const file = gateway.fileOf(host);
  await eventually(() => stateIn(file).failure.count === count, PATIENT);
  const state = stateIn(file);
  const failure = { ...state.failure, retryAt: 0 };
  return restartWith(gateway, host, { 'state.json': JSON.stringify({ ...state, failure }) });
}

test('a host gets a certificate past its redirect, password and path, and keeps it while the authority is away', async () => {
  const guarded = {
    match: { hosts: ['wiki.test'], path: '/wiki/**' },
    tls: { acme: true, redirectHTTP: true },
    auth: { apiKey: { secretRef: { name: 'keys' } } },
  };
  const closed = route('closed', { match: { hosts: ['wiki.test'] }, respond: { status: 418 } });
  const manifests = [secret('keys', { ada: 'key' }), site('wiki.test', guarded), closed];
  const gateway = await start(manifests, { acme: { email: 'ops@shop.test', profile: 'only' } });
  const { serialNumber, validTo } = await gateway.issued('wiki.test');
  expect((await gateway.condition('wiki', 'Issued')).status).toBe('True');
  expect(pebble.orders('wiki.test')).toMatchObject([{ payload: { profile: 'only' } }]);

  const trust = join(scratchFolder(), 'root.pem');
  writeFileSync(trust, pebble.root);
  const url = `https://wiki.test:${gateway.tlsPort}/wiki/`;
  const curl = await run('curl', [
    '-sS',
    '--noproxy',
    '*',
    '--cacert',
    trust,
    '--connect-to',
    '::127.0.0.1',
    '-H',
    'X-API-Key: key',
    url,
  ]);
  expect(curl).toMatchObject({ stdout: 'site' });
  const foreign = await gateway.send('/.well-known/acme-challenge/constructor', { headers: { Host: 'wiki.test' } });
  expect(foreign.status).toBe(418);
  expect((await gateway.admin('/metrics')).text).toContain(
    `sluice_certificate_expiry_timestamp_seconds{secret="default/sluice-acme-wiki.test",host="wiki.test"} ${Date.parse(validTo) / 1000}`,
  );

  const folder = join(gateway.stateDir, 'acme');
  expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([0o600, 0o600]);
  expect(JSON.stringify(gateway.logs)).not.toMatch(/PRIVATE KEY/);

  await gateway.stop();
  const asked = gate();
  pebble.intercept = () => (asked.open(), problem(503, 'serverInternal'));
  const again = await start(manifests, { stateDir: gateway.stateDir });
  expect((await pebble.certificateAt(again.tlsPort, 'wiki.test')).serialNumber).toBe(serialNumber);
  await asked.opened;
  expect(pebble.calls.filter((call) => isOrderFor('wiki.test', call) && call.status !== 400)).toHaveLength(1);
});

test('a host that fails blocks no other, says why, and waits through edits and restarts', async () => {
  const manifests = [site('good.test'), site('bad.test'), site('limited.test')];
  const limited = problem(429, 'rateLimited', { 'Retry-After': '7200' });
  pebble.intercept = (call) => (isOrderFor('limited.test', call) ? limited : undefined);
  const gateway = await start(manifests);
  pebble.validateAt = (host) => (host === 'bad.test' ? undefined : gateway);

  await gateway.issued('good.test');
  expect((await gateway.condition('bad', 'Failed')).message).toMatch(
    /bad.test: the authority says unauthorized: .*502.*next try/s,
  );
  expect((await gateway.condition('limited', 'Failed')).message).toMatch(/rateLimited/);
  const pauseOf = (host) => (({ at, retryAt }) => retryAt - at)(stateIn(gateway.fileOf(host)).failure);
  expect([pauseOf('bad.test'), pauseOf('limited.test')]).toEqual([60_000, 7_200_000]);

  await gateway.apply([pebble.manifests({ email: 'new@shop.test' }), site('good.test')]);
  await gateway.stop();
  const again = await start([...manifests, site('later.test')], {
    stateDir: gateway.stateDir,
    acme: { email: 'new@shop.test' },
  });
  await again.issued('later.test');
  expect([pebble.orders('bad.test').length, pebble.orders('limited.test', 429).length]).toEqual([1, 1]);
  expect(
    pebble.calls.some(({ path, payload }) => /my-account/.test(path) && payload.contact[0] === 'mailto:new@shop.test'),
  ).toBe(true);
});

test('a restart in the middle of an order goes on with that order', async () => {
  const finalizing = gate();
  pebble.intercept = ({ payload }) => (payload?.csr ? (finalizing.open(), new Promise(() => {})) : undefined);
  const gateway = await start([site('resumed.test')]);
  await finalizing.opened;
  await gateway.condition('resumed', 'Ordering');
  await gateway.stop();

  pebble.intercept = undefined;
  await (await start([site('resumed.test')], { stateDir: gateway.stateDir })).issued('resumed.test');
  expect(pebble.orders('resumed.test')).toHaveLength(1);
});

test.each([
  ['throttled.test', problem(429, 'rateLimited')],
  ['lagging.test', problem(404, 'malformed')],
])('%s gets the certificate that was issued for it, though its download was refused', async (host, refusal) => {
  pebble.intercept = ({ path }) => (/certZ/.test(path) ? refusal : undefined);
  const gateway = await start([site(host)]);
  await gateway.condition(host.split('.')[0], 'Failed');
  pebble.intercept = undefined;
  await (await retryAfterFailure(gateway, host)).issued(host);
  expect(pebble.orders(host)).toHaveLength(1);
});

test('an order is given up when it gets the same refusal twice', async () => {
  const isFirstOrder = () => pebble.orders('stuck.test').length === 1;
  pebble.intercept = ({ path }) => (/certZ/.test(path) && isFirstOrder() ? problem(404, 'malformed') : undefined);
  const second = await retryAfterFailure(await start([site('stuck.test')]), 'stuck.test');
  await (await retryAfterFailure(second, 'stuck.test', 2)).issued('stuck.test');
});

test('an order that an earlier leader has just finalized is not placed again', async () => {
  const [finalizing, late] = [gate(), gate()];
  pebble.intercept = ({ payload }) => (payload?.csr ? (finalizing.open(), late.opened) : undefined);
  const earlier = await start([site('raced.test')]);
  await finalizing.opened;
  await earlier.stop();

  // The earlier leader's call arrives after its successor has found the order ready.
  const known = pebble.calls.length;
  pebble.intercept = async ({ payload }) => {
    if (!payload?.csr) return;
    late.open();
    await eventually(() => pebble.calls.slice(known).some((call) => call.payload?.csr));
  };
  await (await start([site('raced.test')], { stateDir: earlier.stateDir })).issued('raced.test');
  expect(pebble.orders('raced.test')).toHaveLength(1);
});

test('deleting the file of a host that has failed ends its pause', async () => {
  pebble.intercept = (call) => (isOrderFor('retried.test', call) ? problem(400, 'rejectedIdentifier') : undefined);
  const gateway = await start([site('retried.test')]);
  await gateway.condition('retried', 'Failed');
  pebble.intercept = undefined;
  rmSync(gateway.fileOf('retried.test'));
  await gateway.issued('retried.test');
});

test('a certificate whose key is lost is ordered anew', async () => {
  const gateway = await start([site('keyless.test')]);
  await gateway.issued('keyless.test');
  await (await restartWith(gateway, 'keyless.test', { 'tls.key': '' })).issued('keyless.test');
});

test('an authority that keeps trying a challenge has its reason shown', async () => {
  const error = problem(400, 'connection').json;
  const challenges = [{ type: 'http-01', url: 'unused', status: 'processing', token: 'token', error }];
  const pending = { status: 200, headers: { 'Retry-After': '600' }, json: { status: 'pending', challenges } };
  pebble.intercept = ({ path }) => (/authZ/.test(path) ? pending : undefined);
  const gateway = await start([site('unreached.test')]);
  expect((await gateway.condition('unreached', 'Failed')).message).toMatch(/connection: as the test wants/);
});

test('the authority can ask for an early renewal, which goes ahead without `replaces` if that is refused', async () => {
  const past = { start: '2020-01-01T00:00:00Z', end: '2020-01-02T00:00:00Z' };
  const asked = new Set();
  pebble.intercept = ({ path, payload }) => {
    if (/renewalInfo/.test(path)) return (asked.add(path), { status: 200, json: { suggestedWindow: past } });
    return payload?.replaces ? problem(409, 'alreadyReplaced') : undefined;
  };
  const gateway = await start([site('early.test')]);
  await eventually(() => asked.size === 2, PATIENT);
  expect(pebble.orders('early.test', 409)).toHaveLength(1);

  // The second certificate is called back too, but a gateway that obeyed at once would use up the week's limit.
  await gateway.apply([...gateway.manifests, site('after.test')]);
  await gateway.issued('after.test');
  expect(pebble.orders('early.test').map(({ payload }) => payload.replaces)).toEqual([undefined, undefined]);
});

test('a certificate of 30 seconds is renewed at two thirds of its life, with no failed handshake', async () => {
  const brief = await startPebble({ seconds: 30 });
  brief.intercept = ({ path }) => (/renewalInfo/.test(path) ? { status: 404, json: {} } : undefined);
  const gateway = await start([site('brief.test')], { authority: brief });
  const first = await gateway.issued('brief.test');
  const failures = [];
  const second = await eventually(async () => {
    const current = await brief
      .certificateAt(gateway.tlsPort, 'brief.test')
      .catch((error) => (failures.push(error), first));
    return current.serialNumber !== first.serialNumber && current;
  }, PATIENT);
  expect(failures).toEqual([]);
  expect(Date.parse(second.validFrom) - Date.parse(first.validFrom)).toBeGreaterThanOrEqual(19_000);
  expect(brief.orders('brief.test').map(({ payload }) => typeof payload.replaces)).toEqual(['undefined', 'string']);
});

test('a change of authority orders anew, and the old certificate serves until that works', async () => {
  const gateway = await start([site('moving.test')]);
  await gateway.issued('moving.test');
  const other = await startPebble();
  other.validateAt = () => gateway;
  await gateway.apply([other.manifests({ profile: 'nonesuch' }), site('moving.test')]);
  expect((await gateway.condition('moving', 'Failed')).message).toMatch(
    /no profile nonesuch; it has only.*in service is valid/,
  );
  await pebble.certificateAt(gateway.tlsPort, 'moving.test');
});

test('a file that is damaged, or from a newer version, is reported and left as it is', async () => {
  const gateway = await start([]);
  const contents = { 'damaged.test': '{"tls.crt": ', 'newer.test': JSON.stringify({ 'state.json': '{"version": 2}' }) };
  for (const [host, content] of Object.entries(contents)) writeFileSync(gateway.fileOf(host), content);
  await gateway.apply([pebble.manifests(), site('damaged.test'), site('newer.test')]);
  expect((await gateway.condition('damaged', 'Failed')).message).toMatch(/is damaged/);
  expect((await gateway.condition('newer', 'Failed')).message).toMatch(/newer version/);
  for (const [host, content] of Object.entries(contents))
    expect(readFileSync(gateway.fileOf(host), 'utf8')).toBe(content);
});

test("an Ingress asks by an annotation and a Gateway's listener by an option, and cert-manager's Ingress is left alone", async () => {
  const ingress = (name, annotations) => ({
    apiVersion: 'networking.k8s.io/v1',
    kind: 'Ingress',
    metadata: { name, annotations: { 'sluice.dev/acme': 'true', ...annotations } },
    spec: {
      ingressClassName: 'sluice',
      tls: [{ hosts: [`${name}.test`], secretName: name }],
      rules: [
        {
          host: `${name}.test`,
          http: { paths: [{ path: '/', pathType: 'Prefix', backend: { service: { name, port: { number: 80 } } } }] },
        },
      ],
    },
  });
  const apiVersion = 'gateway.networking.k8s.io/v1';
  const port = await freePort();
  const listener = {
    name: 'https',
    protocol: 'HTTPS',
    port,
    hostname: 'listener.test',
    tls: { options: { 'sluice.dev/acme': 'true' } },
  };
  const gateway = await start([
    ingress('managed', { 'cert-manager.io/cluster-issuer': 'letsencrypt' }),
    ingress('chart', {}),
    { apiVersion, kind: 'GatewayClass', metadata: { name: 'sluice' }, spec: { controllerName: 'sluice.dev/gateway' } },
    {
      apiVersion,
      kind: 'Gateway',
      metadata: { name: 'edge' },
      spec: { gatewayClassName: 'sluice', listeners: [listener] },
    },
  ]);
  await gateway.issued('chart.test');
  await eventually(() => pebble.certificateAt(port, 'listener.test'), PATIENT);
  expect(pebble.orders('managed.test')).toEqual([]);
});
