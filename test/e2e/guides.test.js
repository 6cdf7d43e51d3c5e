// Follows the guides as a reader does: saves their files, and runs their commands with the real kubectl and curl.
import { spawn } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { createAuthority, tlsSecret } from '../support/certificates.js';
import { onCleanup } from '../support/cleanup.js';
import { blocksOf, callsOf, filesOf, flagsOf } from '../support/docs.js';
import { run, scratchFolder } from '../support/gateway.js';
import { startBackend } from '../support/http.js';
import { service, slice } from '../support/resources.js';
import { eventually } from '../support/wait.js';
import { POD_ADDRESS, startCluster } from './support/cluster.js';
import { startPebble } from './support/pebble.js';
import { requireTool } from './support/tools.js';

jest.setTimeout(120_000);

let cluster, gateway;

beforeAll(async () => {
  requireTool('curl');
  cluster = await startCluster();
  gateway = await cluster.startGateway(['--tls-port', '0']);
});

afterEach(() => cluster.kubectl(['delete', 'gwr,gwsi,gwc,ingress', '--all']));

/** Puts this test's addresses in place of the gateway's and the home network's. */
const localised = (text) =>
  text
    .replaceAll('ADDRESS:8080', `127.0.0.1:${gateway.port}`)
    .replaceAll('ADDRESS:8443', `127.0.0.1:${gateway.tlsPort}`)
    .replaceAll('192.168.1.', '10.244.0.');

/** Saves a guide's files in a new folder. `step(n)` runs its nth shell block there, and gives the output. */
function follow(page) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(filesOf(page))) writeFileSync(join(folder, name), localised(text));
  const env = { ...process.env, KUBECONFIG: cluster.kubeconfig, HOME: cluster.folder, no_proxy: '*' };
  const scripts = blocksOf(page, 'sh').map(localised);

  async function shell(script) {
    const { code, stdout, stderr } = await run('sh', ['-e', '-c', script], { cwd: folder, env });
    if (code !== 0) throw new Error(`${script}\n${stdout}${stderr}`);
    return stdout;
  }
  return { folder, env, scripts, shell, step: (number) => shell(scripts[number - 1]) };
}

function trust(guide, certificate) {
  guide.env.CURL_CA_BUNDLE = join(guide.folder, 'trusted.crt');
  writeFileSync(guide.env.CURL_CA_BUNDLE, certificate);
}

/** Puts a certificate for the host in a Secret, and has the guide's curl trust it. */
async function certify(guide, secretName, host) {
  const authority = createAuthority();
  trust(guide, authority.cert);
  await cluster.apply(tlsSecret(secretName, authority.issue(host)));
}

const saying = (text) => (request, response) => response.end(`${text}\n`);

async function addService(name, ports) {
  const slices = ports.map((port, index) => slice(`${name}-${index}`, name, [{ name: 'http', port }], [POD_ADDRESS]));
  await cluster.apply(service(name, { ports: [{ name: 'http', port: 80 }] }), slices);
}

/** A Service with a pod for each handler. */
async function startService(name, ...handlers) {
  const pods = await Promise.all(handlers.map((handler) => startBackend(handler, { host: POD_ADDRESS })));
  await addService(
    name,
    pods.map(({ port }) => port),
  );
}

test('getting started: the command is installed, serves the route and explains it', async () => {
  const guide = follow('docs/getting-started.md');
  const [install, startWeather, startGateway, call, check] = guide.scripts;
  const prefix = scratchFolder();
  Object.assign(guide.env, { npm_config_prefix: prefix, npm_config_offline: 'true' });
  guide.env.PATH = `${prefix}/bin:${guide.env.PATH}`;
  symlinkSync(resolve('examples'), join(guide.folder, 'examples'));

  // The suite has been built already.
  expect(await guide.shell(install.replace('make build', `cd '${process.cwd()}'`))).toMatch(/^\d+\.\d+\.\d+$/m);
  for (const script of [startWeather, startGateway]) {
    const child = spawn('sh', ['-c', `exec ${script}`], { cwd: guide.folder, env: guide.env, stdio: 'ignore' });
    onCleanup(() => child.kill('SIGKILL'));
  }
  await eventually(async () => JSON.parse(await guide.shell(call)).city === 'oslo', { timeout: 30_000 });
  expect(await guide.shell(check)).toMatch(/0 errors, 0 warnings.*upstream path +\/oslo.*dropped headers +cookie/s);
});

test('an existing app keeps its cookies, its Host and its redirects', async () => {
  const app = ({ url, headers }, response) => {
    const cookie = { 'Set-Cookie': 'sid=1; Path=/account' };
    if (url === '/') response.writeHead(302, { ...cookie, Location: '/login' }).end();
    else response.writeHead(200, cookie).end(`${headers.host}${url}`);
  };
  await startService('wiki', app);
  await startService('notes', app);
  const guide = follow('docs/existing-app.md');

  expect(await guide.step(1)).toMatch(/Set-Cookie: sid=1; Path=\/account.*wiki\.home\.test\/login/s);
  const underPath = await guide.step(2);
  expect(underPath).toContain('Location: /notes/login');
  expect(underPath).toContain('Path=/notes/account');
});

test('a canary gets its share, and the testers', async () => {
  await startService('shop', saying('old'));
  await startService('shop-next', saying('new'));
  const guide = follow('docs/canary.md');

  expect(await guide.step(1)).toMatch(/ 10 new\n +90 old\n$/);
  expect(await guide.step(2)).toMatch(/\nnew\n$/);
});

test('a sticky session stays on one pod', async () => {
  await startService('carts', saying('pod-a'), saying('pod-b'));
  expect(await follow('docs/sticky-sessions.md').step(1)).toMatch(/\n(pod-.\n)\1\1\1$/);
});

test('a gRPC call reaches its server', async () => {
  const asBytes = (bytes) => bytes;
  const check = { path: '/grpc.health.v1.Health/Check', requestDeserialize: asBytes, responseSerialize: asBytes };
  const server = new grpc.Server();
  server.addService({ check }, { check: (call, done) => done(null, call.request) });
  onCleanup(() => server.forceShutdown());
  const bind = promisify(server.bindAsync).bind(server);
  await addService('orders', [await bind(`${POD_ADDRESS}:0`, grpc.ServerCredentials.createInsecure())]);

  expect(await follow('docs/grpc.md').step(1)).toContain('grpc-status: 0');
});

test('machines outside the cluster respond, and take turns', async () => {
  await startBackend(saying('nas'), { host: '10.244.0.20', port: 5000 });
  await startBackend(saying('attic'), { host: '10.244.0.21', port: 8000 });
  await startBackend(saying('cellar'), { host: '10.244.0.22', port: 8000 });
  const guide = follow('docs/outside-the-cluster.md');

  expect(await guide.step(1)).toMatch(/\nnas\n$/);
  expect(await guide.step(2)).toMatch(/\n(attic\ncellar|cellar\nattic)\n$/);
});

// The test plays cert-manager: it makes the solver's Ingress, and then the Secret.
test.each(['shop-ingress.yaml', 'shop-route.yaml'])('%s passes a challenge, then serves HTTPS', async (file) => {
  const path = '/.well-known/acme-challenge/token';
  const backend = { service: { name: 'solver', port: { number: 80 } } };
  const rules = [{ host: 'shop.test', http: { paths: [{ path, pathType: 'Exact', backend }] } }];
  const solver = {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'Ingress',
    metadata: { name: 'solver', namespace: 'default' },
    spec: { ingressClassName: 'sluice', rules },
  };
  const guide = follow('docs/cert-manager.md');
  await startService('shop', saying('shop'));
  await startService('solver', saying('proof'));
  await guide.shell(`kubectl delete secret shop-tls --ignore-not-found; kubectl apply -f ${file}`);
  await cluster.apply(solver);
  await eventually(async () => (await gateway.send(path, { headers: { Host: 'shop.test' } })).text === 'proof\n');

  await certify(guide, 'shop-tls', 'shop.test');
  const [call] = /^curl .*/m.exec(guide.scripts[0]);
  await eventually(async () => (await guide.shell(call)) === 'shop\n');
});

// Pebble plays Let's Encrypt. Its GatewayConfig takes the place of the guide's first step, the chart's upgrade.
test('a route gets its certificate by ACME', async () => {
  const pebble = await startPebble();
  pebble.validateAt = () => gateway;
  await startService('shop', saying('shop'));
  await cluster.apply(pebble.manifests());
  const guide = follow('docs/certificates.md');
  trust(guide, pebble.root);

  expect(await guide.step(2)).toMatch(/\nshop\n$/);
});

// sign-in.test.js goes on from here, with a browser and an issuer.
test('a route with sign-in refuses a request without a session', async () => {
  await startService('wiki', saying('wiki'));
  const guide = follow('docs/sign-in.md');
  await certify(guide, 'wiki-tls', 'wiki.home.test');

  expect(await guide.step(1)).toMatch(/^HTTP\S+ 401/m);
});

test("a client certificate's name reaches the backend", async () => {
  await startService('staff', ({ headers }, response) => response.end(headers['x-user']));
  const guide = follow('docs/client-certificates.md');
  await certify(guide, 'shop-tls', 'staff.shop.test');
  const staff = createAuthority('Staff');
  const ada = staff.issue('ada');
  const files = { 'ca.crt': staff.cert, 'ada.crt': ada.cert, 'ada.key': ada.key };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(guide.folder, name), text);

  expect(await guide.step(1)).toMatch(/\nada$/);
});

test('curl knows every flag that the manual gives it', async () => {
  const { stdout: help } = await run('curl', ['--help', 'all']);
  const apart = (flag) => (flag.startsWith('--') ? flag : [...flag.slice(1)].map((letter) => `-${letter}`));
  const flags = callsOf('curl').flatMap(({ line }) => flagsOf(line).flatMap(apart));
  expect(flags).toContain('--connect-to');
  expect(flags.filter((flag) => !new RegExp(` ${flag}[ ,]`).test(help))).toEqual([]);
});

// Both programs read their flags before they print help, so an unknown flag or command fails.
test.each(['kubectl', 'helm'])('%s knows every command and flag that the manual gives it', async (program) => {
  const calls = callsOf(program).filter(({ line }) => !line.startsWith('sluice '));
  const refused = [];
  for (const { page, line } of calls) {
    const { code, stderr } = await run('sh', ['-c', `${program} --help=true ${line}`]);
    if (code !== 0) refused.push(`${page}: ${line}: ${stderr}`);
  }
  expect(calls).not.toEqual([]);
  expect(refused).toEqual([]);
});
