// Runs a kubeconfig's `exec` credential plugin, by the protocol of client.authentication.k8s.io.
import * as z from 'zod';
import type { Credentials } from '../credentials.ts';
import type { Entry } from './entries.ts';

type Login = Pick<Credentials, 'identity' | 'authorization' | 'expiresAt'>;

export interface PluginCall {
  readonly program: string;
  readonly exec: Entry;
  readonly cluster: Entry;
  readonly ca: Buffer | undefined;
  readonly hasTerminal: boolean;
}

/** Long enough for a plugin that has someone sign in with a browser. */
const TIMEOUT_MS = 5 * 60_000;
const MAX_OUTPUT_BYTES = 1024 * 1024;
const CLUSTER_EXTENSION = 'client.authentication.k8s.io/exec';

export class ExecPlugin {
  #last: { readonly call: string; readonly login: Login } | undefined;

  /** The plugin runs again only when its credential has expired or been refused, or the kubeconfig has changed. */
  async logIn(call: PluginCall, wasRefused: boolean): Promise<Login> {
    const env = environmentOf(call);
    const args = call.exec.texts('args');
    const id = JSON.stringify([call.program, args, env]);
    const last = this.#last?.call === id && !wasRefused ? this.#last.login : undefined;
    if (last && Date.now() < (last.expiresAt ?? Infinity)) return last;

    const login = readLogin(await run(call, args, env), call.exec);
    this.#last = { call: id, login };
    return login;
  }
}

/** Whether the plugin gets the standard input. */
function isInteractive({ exec, hasTerminal }: PluginCall): boolean {
  const mode = exec.text('interactiveMode');
  if (mode === 'Always' && !hasTerminal) {
    exec.refuse('interactiveMode', 'is Always, and there is no terminal to give the plugin');
  }
  return hasTerminal && mode !== 'Never';
}

function environmentOf(call: PluginCall): Record<string, string> {
  const { exec, cluster, ca } = call;
  const extension = cluster.items('extensions').find((item) => item.text('name') === CLUSTER_EXTENSION);
  const clusterInfo = {
    server: cluster.text('server'),
    'tls-server-name': cluster.text('tls-server-name'),
    'insecure-skip-tls-verify': cluster.flag('insecure-skip-tls-verify') || undefined,
    'certificate-authority-data': ca?.toString('base64'),
    config: extension?.written.extension ?? null,
  };
  const spec = { cluster: exec.flag('provideClusterInfo') ? clusterInfo : undefined, interactive: isInteractive(call) };
  const info = { kind: 'ExecCredential', apiVersion: exec.text('apiVersion'), spec };
  const given = exec.items('env').map((item) => [item.text('name') ?? '', item.text('value') ?? ''] as const);
  return { ...Object.fromEntries(given), KUBERNETES_EXEC_INFO: JSON.stringify(info) };
}

/** What the plugin writes to its standard error, such as a link to sign in at, goes to the gateway's. */
async function run(call: PluginCall, args: string[], env: Record<string, string>): Promise<string> {
  const { program, exec } = call;
  const { spawn } = await import('node:child_process');
  const input = isInteractive(call) ? 'inherit' : 'ignore';
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: [input, 'pipe', 'inherit'] });
  const deadline = setTimeout(() => child.kill('SIGKILL'), TIMEOUT_MS);
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (chunk: string) => {
    output += chunk;
    if (output.length > MAX_OUTPUT_BYTES) child.stdout.destroy();
  });
  const problem = await new Promise<string | undefined>((resolve) => {
    const hint = exec.text('installHint')?.replace(/\s+/g, ' ').trim();
    child.on('error', (error) => resolve(`cannot be run (${error.message})${hint ? `; ${hint}` : ''}`));
    child.on('close', (code, signal) =>
      resolve(code === 0 ? undefined : `failed with ${signal ?? `exit code ${code}`}`),
    );
  });
  clearTimeout(deadline);
  return problem === undefined ? output : exec.refuse('command', problem);
}

const text = z.string().nullish();
const execCredential = z.object({
  status: z.object({ token: text, clientCertificateData: text, clientKeyData: text, expirationTimestamp: text }),
});

function readLogin(output: string, exec: Entry): Login {
  let status: z.output<typeof execCredential>['status'];
  try {
    ({ status } = execCredential.parse(JSON.parse(output)));
  } catch {
    return exec.refuse('command', 'did not print an ExecCredential in JSON');
  }
  const { token, clientCertificateData: cert, clientKeyData: key, expirationTimestamp } = status;
  if (!token && !(cert && key)) exec.refuse('command', 'gave neither a token nor a certificate with its key');
  return {
    identity: cert && key ? { cert, key } : {},
    authorization: token ? `Bearer ${token.trim()}` : undefined,
    expiresAt: Date.parse(expirationTimestamp ?? '') || undefined,
  };
}
