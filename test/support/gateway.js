// Runs the built bundle.
import { execFile, spawn } from 'node:child_process';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { onCleanup } from './cleanup.js';
import { send } from './http.js';
import { route } from './resources.js';
import { eventually } from './wait.js';

export const BUNDLE = resolve('dist/sluice.js');
/** SLUICE_TEST_NODE runs the gateway on another Node than the tests'. */
export const NODE = process.env.SLUICE_TEST_NODE ?? process.execPath;

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-test-'));
  onCleanup(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Writes objects, or text, as an editor does: whole, by a rename. */
export function writeManifests(file, manifests) {
  const documents = () => manifests.flat().map((manifest) => JSON.stringify(manifest));
  writeFileSync(`${file}.new`, typeof manifests === 'string' ? manifests : documents().join('\n---\n'));
  renameSync(`${file}.new`, file);
}

/** Runs a program to its end, whatever its exit code. */
export function run(command, args, { input, ...options } = {}) {
  return new Promise((done) => {
    const child = execFile(command, args, { maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      done({ code: error?.code ?? (error ? error.signal : 0), stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** No test may reach the cluster of the machine's own kubeconfig. */
export const sluice = (args, options) =>
  run(NODE, [BUNDLE, ...args], { env: { ...process.env, KUBECONFIG: '/no/kubeconfig' }, ...options });

/** Starts `sluice serve` on free loopback ports, and resolves once it listens. `prefix` is a command to run it under. */
export async function serve(args, { env, prefix = [], bundle = BUNDLE, adminHost } = {}) {
  const defaults = [
    '--host',
    '127.0.0.1',
    '--port',
    '0',
    '--admin-host',
    '127.0.0.1',
    '--admin-port',
    '0',
    '--drain-delay',
    '0s',
  ];
  const [command, ...rest] = [...prefix, NODE, bundle, 'serve', ...defaults, ...args];
  const child = spawn(command, rest, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = new Promise((done) => child.on('close', (code, signal) => done(code ?? signal)));
  const gateway = { child, exited, logs: [], stderr: '' };
  createInterface(child.stdout).on('line', (line) => gateway.logs.push(JSON.parse(line)));
  child.stderr.on('data', (chunk) => (gateway.stderr += chunk));

  gateway.stop = (signal = 'SIGKILL') => {
    child.kill(signal);
    return exited;
  };
  gateway.throwIfCrashed = () => {
    const crash = gateway.logs.find(({ err }) => err);
    if (crash && !gateway.expectsErrors) throw new Error(`the gateway logged "${crash.msg}": ${crash.err.stack}`);
  };
  onCleanup(() => gateway.stop().then(gateway.throwIfCrashed));

  /** The first log line whose message fits a pattern, or for which a function is true. */
  gateway.logged = (wanted, options) =>
    eventually(() => {
      const line = gateway.logs.find(typeof wanted === 'function' ? wanted : ({ msg }) => wanted.test(msg));
      if (line) return line;
      throw new Error(
        `not logged: ${wanted}\n${gateway.logs
          .slice(-20)
          .map(({ msg }) => msg)
          .join('\n')}\n${gateway.stderr}`,
      );
    }, options);
  gateway.listening = await gateway.logged(/^listening$/, { timeout: 30_000 });

  const { port, tlsPort, adminPort } = gateway.listening;
  return Object.assign(gateway, {
    port,
    tlsPort,
    adminPort,
    url: `http://127.0.0.1:${port}`,
    send: (path, options) => send(port, path, options),
    admin: (path, options) => send(adminPort, path, { host: adminHost, ...options }),
    ready: (options) =>
      eventually(async () => (await gateway.admin('/readyz')).status === 200, { timeout: 30_000, ...options }),
  });
}

/** Serves manifests from a folder of its own, and resolves once it is ready. */
export async function startGateway(manifests, args = [], options = {}) {
  const folder = scratchFolder();
  const file = join(folder, 'manifests.yaml');
  writeManifests(file, manifests);
  const gateway = await serve(['--from', folder, ...args], options);
  await gateway.ready();

  let version = 0;
  /** Replaces the manifests, and resolves once they are live. A marker route on a host of its own tells when. */
  gateway.apply = async (next) => {
    const body = String(++version);
    const match = { hosts: ['applied.test'], globalPrefix: false };
    writeManifests(file, [...next, route('applied', { priority: 1000, match, respond: { body }, auth: {} })]);
    await eventually(async () => (await gateway.send('/', { headers: { Host: 'applied.test' } })).text === body);
  };
  return Object.assign(gateway, { folder, file });
}
