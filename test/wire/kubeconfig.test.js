// Kubeconfigs as kubectl takes them, against an API server that speaks TLS.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { findCredentials } from '../../src/sources/kubernetes/credentials.ts';
import { ApiClient } from '../../src/sources/kubernetes/client.ts';
import { readContext } from '../../src/sources/kubernetes/kubeconfig/entries.ts';
import { kubeconfigLoader } from '../../src/sources/kubernetes/kubeconfig/kubeconfig.ts';
import { kubeconfigOf, refuse, startStandIn } from '../support/api-stand-in.js';
import { createAuthority } from '../support/certificates.js';
import { onCleanup } from '../support/cleanup.js';
import { BUNDLE, NODE, run, scratchFolder, serve, sluice } from '../support/gateway.js';
import { listen, startBackend } from '../support/http.js';
import { says } from '../support/resources.js';

const root = createAuthority('Root');
const intermediate = createAuthority('Intermediate', root);
const serverPair = intermediate.issue(['127.0.0.1', 'api.test', '10.43.0.1']);
const clientPair = root.issue('ann');
const base64 = (text) => Buffer.from(text).toString('base64');
const trusting = { 'certificate-authority-data': base64(root.cert) };

/** Prints an ExecCredential with the status in its first argument, and leaves a line for each run. */
const PLUGIN = `#!/bin/sh
echo "$REGION $KUBERNETES_EXEC_INFO" >> "$(dirname "$0")/runs"
printf '{"kind": "ExecCredential", "status": %s}' "$1"
`;
const plugin = (status, more) => ({
  exec: {
    apiVersion: 'client.authentication.k8s.io/v1',
    command: './bin/login',
    args: [JSON.stringify(status)],
    ...more,
  },
});

let port;
beforeAll(async () => {
  const echo = ({ url, headers, socket }, response) => {
    if (url.endsWith('/refuse')) return refuse(response, 401);
    response.end(JSON.stringify({ url, ...headers, certificate: socket.getPeerCertificate().subject?.CN }));
  };
  ({ port } = await listen(https.createServer({ ...serverPair, requestCert: true, rejectUnauthorized: false }, echo)));
});

/** Saves a kubeconfig beside the files that it may name, in a folder that is not the current one. */
async function clientOf(text) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'bin'));
  writeFileSync(join(folder, 'bin/login'), PLUGIN, { mode: 0o755 });
  const files = { 'ca.crt': root.cert, 'ann.crt': clientPair.cert, 'ann.key': clientPair.key, token: 'saved\n' };
  for (const [name, content] of Object.entries({ ...files, config: text })) writeFileSync(join(folder, name), content);
  const client = new ApiClient(await findCredentials(join(folder, 'config')));
  onCleanup(() => client.close());
  const runs = () => readFileSync(join(folder, 'bin/runs'), 'utf8').trim().split('\n');
  return Object.assign(client, { file: join(folder, 'config'), runs });
}

const clientWith = (cluster, user) => clientOf(kubeconfigOf({ server: `https://127.0.0.1:${port}`, ...cluster }, user));

test.each([
  ['an intermediate as its authority', { 'certificate-authority-data': base64(intermediate.cert) }],
  ['its authority in a file', { 'certificate-authority': 'ca.crt' }],
  ['a server name', { ...trusting, 'tls-server-name': 'api.test' }],
  ['an address as its server name', { ...trusting, 'tls-server-name': '10.43.0.1' }],
  ["YAML 1.1's word for true", { 'insecure-skip-tls-verify': 'yes' }],
])('a cluster may have %s', async (_, cluster) => {
  const client = await clientWith(cluster, { token: 'mine' });
  expect(await client.call('GET', '/api')).toMatchObject({ authorization: 'Bearer mine' });
});

test.each([
  ['another authority', { 'certificate-authority-data': base64(createAuthority('Other').cert) }],
  ['another server name', { ...trusting, 'tls-server-name': 'other.test' }],
  ['a quoted "false"', { 'insecure-skip-tls-verify': 'false' }],
])('the server is not trusted with %s', async (_, cluster) => {
  await expect((await clientWith(cluster)).call('GET', '/api')).rejects.toThrow(/certificate|altnames/);
});

test.each([
  ['no scheme', () => `127.0.0.1:${port}`, '/api'],
  ["a path, as Rancher's has", () => `https://127.0.0.1:${port}/k8s/clusters/c-1/?x=1`, '/k8s/clusters/c-1/api'],
])('a server may have %s', async (_, server, url) => {
  expect(await (await clientWith({ ...trusting, server: server() })).call('GET', '/api')).toMatchObject({ url });
});

test.each([
  ['a certificate in files', { 'client-certificate': 'ann.crt', 'client-key': 'ann.key' }, { certificate: 'ann' }],
  ['a token file before a token', { token: 'mine', tokenFile: 'token' }, { authorization: 'Bearer saved' }],
  ['a token beside a missing file', { token: 'mine', tokenFile: 'none' }, { authorization: 'Bearer mine' }],
  ['a password', { username: 'ann', password: 'pw' }, { authorization: `Basic ${base64('ann:pw')}` }],
  ['a plugin beside the kubeconfig', plugin({ token: 'fresh' }), { authorization: 'Bearer fresh' }],
  [
    'a plugin that gives a certificate',
    plugin({ clientCertificateData: clientPair.cert, clientKeyData: clientPair.key }),
    { certificate: 'ann' },
  ],
  ['a token before a plugin', { token: 'mine', ...plugin({ token: 'fresh' }) }, { authorization: 'Bearer mine' }],
  [
    'someone to act as',
    { token: 'mine', as: 'bob', 'as-groups': ['a', 'b'], 'as-user-extra': { 'acme.test/team': ['x'] } },
    { 'impersonate-user': 'bob', 'impersonate-group': 'a, b', 'impersonate-extra-acme.test%2fteam': 'x' },
  ],
])('a user may have %s', async (_, user, seen) => {
  const client = await clientWith(trusting, user);
  expect(await client.call('GET', '/api')).toMatchObject(seen);

  const asCaller = await client.call('GET', '/api', { token: 'theirs' });
  expect(asCaller.authorization).toBe('Bearer theirs');
  expect(Object.keys(asCaller).filter((name) => /^impersonate|certificate/.test(name))).toEqual([]);
});

test('a plugin gets its variables and the cluster, and runs again only when its token is refused or expired', async () => {
  const more = { env: [{ name: 'REGION', value: 'north' }], provideClusterInfo: true };
  const client = await clientWith(trusting, plugin({ token: 'fresh' }, more));
  await Promise.all([client.call('GET', '/api'), client.call('GET', '/api')]);
  const [run, ...others] = client.runs();
  expect(others).toEqual([]);
  expect(JSON.parse(run.replace('north ', '')).spec).toMatchObject({ interactive: false, cluster: trusting });

  await expect(client.call('GET', '/refuse')).rejects.toThrow('Unauthorized');
  await client.call('GET', '/api');
  expect(client.runs()).toHaveLength(2);

  const expiring = await clientWith(trusting, plugin({ token: 'old', expirationTimestamp: '2020-01-01T00:00:00Z' }));
  await expiring.call('GET', '/api');
  await expiring.call('GET', '/api');
  expect(expiring.runs()).toHaveLength(2);
});

test.each([
  [undefined, true],
  ['IfAvailable', true],
  ['Always', true],
  ['Never', false],
])('at a terminal, a plugin with interactiveMode %s may ask the user: %s', async (interactiveMode, interactive) => {
  const { file, runs } = await clientWith(trusting, plugin({ token: 'fresh' }, { interactiveMode }));
  await kubeconfigLoader(() => readContext([file]), { hasTerminal: true })(false);
  expect(JSON.parse(runs()[0]).spec).toEqual({ interactive });
});

/** A kubeconfig with the contexts `test` and `production`. */
function twoClusters(current, servers, token = 'mine') {
  const names = Object.keys(servers);
  return JSON.stringify({
    'current-context': current,
    contexts: names.map((name) => ({ name, context: { cluster: name, user: 'me' } })),
    clusters: names.map((name) => ({ name, cluster: { server: servers[name], 'insecure-skip-tls-verify': true } })),
    users: [{ name: 'me', user: { token } }],
  });
}

test('the gateway takes a new token from its kubeconfig, and stays with its context', async () => {
  const servers = { test: `https://127.0.0.1:${port}/test`, production: `https://127.0.0.1:${port}/production` };
  const client = await clientOf(twoClusters('test', servers));
  await client.credentials();
  writeFileSync(client.file, twoClusters('production', servers, 'rotated'));
  await client.call('GET', '/refuse').catch(() => {});
  expect(await client.call('GET', '/api')).toMatchObject({ url: '/test/api', authorization: 'Bearer rotated' });
});

describe('a command', () => {
  /** Plays an API server with a gateway behind it. `onTail` gives the status of each call for the latest requests. */
  const startCluster = (onTail = () => 200) =>
    startBackend(async (request, response) => {
      const metadata = { name: 'sluice-admin', labels: { 'app.kubernetes.io/name': 'sluice' } };
      if (request.method === 'GET') return response.end(JSON.stringify({ items: [{ metadata }] }));
      const isTail = (await json(request)).target.startsWith('/api/requests');
      const items = isTail ? [{ path: '/seen' }] : [];
      const body = JSON.stringify({ items, next: 0, missed: 0 });
      response.statusCode = isTail ? onTail() : 200;
      response.end(JSON.stringify({ status: 200, headers: { 'content-type': 'application/json' }, body }));
    });
  const TAIL = ['tail', '--count=1', '--output=json', '--gateway-namespace=sluice'];

  test('stays with its cluster when kubectl moves on to another', async () => {
    const file = join(scratchFolder(), 'config');
    // After a 401 the credentials are loaded again, as they are each minute.
    const statuses = [401];
    const first = await startCluster(() => {
      writeFileSync(file, twoClusters('production', servers));
      return statuses.pop() ?? 200;
    });
    const other = await startCluster();
    const servers = { test: first.url, production: other.url };
    writeFileSync(file, twoClusters('test', servers));
    expect((await sluice([...TAIL, '--kubeconfig', file])).stdout).toContain('/seen');
    expect(other.requests).toHaveLength(0);
  });

  test('takes a kubeconfig from a pipe, as from <(sops -d config)', async () => {
    const input = twoClusters('test', { test: (await startCluster()).url });
    const args = ['-c', 'cat | "$@" --kubeconfig /dev/stdin', 'sh', NODE, BUNDLE, ...TAIL];
    expect(await run('sh', args, { input })).toMatchObject({ code: 0, stdout: expect.stringContaining('/seen') });
  });
});

test('entries that are not in use may be broken, and the text may be saved in any common way', async () => {
  const text = `# by hand
current-context: other
current-context: 1
base: &base {certificate-authority: ca.crt}
contexts:
- {name: unused, context: {user: gone}}
- {name: empty}
- {name: 1, context: {cluster: pi}}
clusters:
- {name: unused, cluster: {proxy-url: "socks5://localhost"}}
- name: pi
  cluster: {<<: *base, server: "https://127.0.0.1:${port}"}
users: null
---
`;
  const windows = text.replaceAll('\n', '\r\n');
  for (const saved of [
    text,
    text.replaceAll('\n', '\r'),
    `\uFEFF${windows}`,
    Buffer.from(`\uFEFF${windows}`, 'utf16le'),
  ]) {
    expect(await (await clientOf(saved)).call('GET', '/api')).toMatchObject({ url: '/api' });
  }
});

test.each([
  [{ 'proxy-url': 'http://ann:hush@proxy.test' }, {}, 'clusters[0].cluster.proxy-url is not supported'],
  [{ server: '' }, {}, 'cluster.server is missing'],
  [{ server: 'ftp://hush' }, {}, 'cluster.server must be a URL'],
  [{ 'certificate-authority': 'none' }, {}, 'cluster.certificate-authority cannot be read'],
  [{ 'certificate-authority-data': base64('hush') }, {}, 'cluster.certificate-authority is not PEM'],
  [{}, { 'client-certificate': 'ann.crt' }, 'users[0].user.client-key is missing'],
  [{}, { 'client-certificate': 'ca.crt', 'client-key': 'ann.key' }, 'user.client-certificate cannot be used'],
  [{}, { tokenFile: 'none' }, 'user.tokenFile cannot be read'],
  [{}, { token: 'hush\nhush' }, 'user.token must be one line'],
  [{}, plugin({}, { command: './none', installHint: 'get\nit' }), /user.exec.command cannot be run .*; get it/],
  [{}, plugin({}, { command: 'false' }), 'user.exec.command failed with exit code 1'],
  [{}, plugin('hush'), 'user.exec.command did not print an ExecCredential'],
  [{}, plugin({}, { interactiveMode: 'Always' }), 'user.exec.interactiveMode is Always'],
])('%j %j is refused by the name of its field', async (cluster, user, message) => {
  const loading = (await clientWith(cluster, user)).credentials();
  await expect(loading).rejects.toThrow(message);
  await expect(loading).rejects.not.toThrow('hush');
});

describe('a gateway whose kubeconfig names an HTTPS server', () => {
  async function startBehind(user, handle) {
    const api = await startStandIn([says('hello')]);
    const front = await listen(https.createServer(serverPair, (request, response) => handle(api, request, response)));
    writeFileSync(api.kubeconfig, kubeconfigOf({ server: `https://127.0.0.1:${front.port}`, ...trusting }, user));
    const gateway = await serve(['--kubeconfig', api.kubeconfig]);
    await gateway.ready();
    return { api, gateway };
  }

  test('refuses admin calls if that server puts in its own credentials', async () => {
    const { api, gateway } = await startBehind({}, (api, request, response) =>
      request.url === '/api' ? response.end('{}') : api.handle(request, response),
    );
    const headers = { Authorization: 'Bearer anything' };
    const answer = await gateway.admin('/api/namespaces/default/routes/hello', { method: 'DELETE', headers });
    expect(answer.status).toBe(503);
    expect(answer.text).toMatch(/ignores tokens/);
    expect(api.get(says('hello'))).toBeDefined();
  });

  test("sends an OIDC auth-provider's token", async () => {
    const token = [{}, { exp: 2 ** 32 }, {}]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    const user = { 'auth-provider': { name: 'oidc', config: { 'id-token': token } } };
    const { api } = await startBehind(user, (api, request, response) => api.handle(request, response));
    expect(new Set(api.calls.map((call) => call.token))).toEqual(new Set([token]));
  });
});
