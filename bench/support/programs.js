// Starts the programs that the benchmarks compare, each pinned to a core.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { requireTool } from '../../test/e2e/support/tools.js';
import { onCleanup } from '../../test/support/cleanup.js';
import { BUNDLE, NODE, run, scratchFolder, writeManifests } from '../../test/support/gateway.js';
import { freePort, send } from '../../test/support/http.js';
import { eventually } from '../../test/support/wait.js';

process.env.PATH += ':/usr/sbin';

/** The gateway under test has one core. The load and the backend share the others. */
const GATEWAY_CORE = '0';
export const OTHER_CORES = `1-${Math.max(1, availableParallelism() - 1)}`;

/** Takes a running process, with all its threads, off the gateway's core. */
export function moveToOtherCores(pid) {
  return run('taskset', ['-apc', OTHER_CORES, pid]);
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  socket.destroy();
}

export async function startProgram(command, args, { port, cores = GATEWAY_CORE, env }) {
  const options = { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'inherit'], detached: true };
  const child = spawn('taskset', ['-c', cores, command, ...args], options);
  const exited = once(child, 'exit');
  const stop = () => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
    return exited;
  };
  onCleanup(stop);
  await eventually(() => accepts(port), { timeout: 30_000 });
  return { pid: child.pid, port, stop, isNode: command === NODE };
}

/** `http` gets the port, and gives the inside of the http block. */
export async function startNginx(http, cores) {
  requireTool('nginx', 'nginx-light');
  const [folder, port] = [scratchFolder(), await freePort()];
  chmodSync(folder, 0o755);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  const config = `daemon off; worker_processes 1; pid ${folder}/pid; error_log stderr crit; events { worker_connections 4096; }
    http { ${temporary.join(' ')} access_log off; keepalive_requests 1000000000; client_max_body_size 0; ${http(port)} }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  return startProgram('nginx', ['-e', 'stderr', '-c', join(folder, 'nginx.conf')], { port, cores });
}

/** Pooled connections, and the forwarding headers that Sluice sends. */
export const NGINX_FORWARDING = `proxy_http_version 1.1; proxy_set_header Connection "";
  proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Forwarded-Host $host;
  proxy_set_header X-Forwarded-Proto $scheme;`;

/** Sends /app/ to the backends, without that prefix. `server` has further settings. */
export function startNginxProxy(backendPorts, { server = '' } = {}) {
  const servers = backendPorts.map((port) => `server 127.0.0.1:${port};`);
  return startNginx(
    (port) => `upstream app { ${servers.join(' ')} keepalive 128; keepalive_requests 1000000000; }
      server { listen 127.0.0.1:${port}; ${server} location /app/ { proxy_pass http://app/; ${NGINX_FORWARDING} } }`,
  );
}

export async function startExpressGateway(backendPort) {
  const port = await freePort();
  return startProgram(NODE, ['--no-deprecation', 'bench/support/express-gateway.js', port, backendPort], { port });
}

/** The image's settings for the allocator. */
export const IMAGE_ENV = Object.fromEntries(
  [...readFileSync('Dockerfile', 'utf8').matchAll(/(MALLOC_\w+)=(\S+)/g)].map(([, name, value]) => [name, value]),
);

/** `node dist/sluice.js` as the image runs it, with its log thrown away. */
export async function startSluice(manifests, { args = [], accessLog = 'off', env } = {}) {
  const file = join(scratchFolder(), 'manifests.yaml');
  writeManifests(file, manifests);
  const [port, adminPort] = [await freePort(), await freePort()];
  const flags = [
    '--from',
    file,
    '--host',
    '127.0.0.1',
    '--port',
    port,
    '--admin-port',
    adminPort,
    '--access-log',
    accessLog,
  ];
  const program = await startProgram(NODE, [BUNDLE, 'serve', ...flags, ...args], {
    port,
    env: { ...IMAGE_ENV, ...env },
  });
  await eventually(async () => (await send(adminPort, '/readyz')).status === 200, { timeout: 120_000 });
  return { ...program, adminPort };
}
