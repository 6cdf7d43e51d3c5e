// Finds the API server and the credentials for it: in the pod, or through a kubeconfig.
import { existsSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

export interface Credentials {
  /** A URL without a final slash. */
  readonly server: string;
  /** How to verify the server. */
  readonly trust: { readonly ca?: Buffer; readonly isInsecure?: boolean; readonly serverName?: string };
  /** A client certificate, if that is how the gateway proves itself. */
  readonly identity: { readonly cert?: Buffer | string; readonly key?: Buffer | string };
  readonly authorization?: string;
  /** Further headers of the gateway's own calls, which say whom it acts as. */
  readonly headers?: Readonly<Record<string, string[]>>;
  /** In milliseconds since 1970. */
  readonly expiresAt?: number;
}

/**
 * Reads the files anew at each call, so that rotated tokens and certificates are found.
 * `wasRefused` says that the API server has answered the last credentials with 401.
 */
export type CredentialLoader = (wasRefused: boolean) => Promise<Credentials>;

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

export function podNamespace(): string | undefined {
  const file = join(SERVICE_ACCOUNT, 'namespace');
  return existsSync(file) ? readFileSync(file, 'utf8').trim() : undefined;
}

export async function findCredentials(kubeconfig: string | undefined): Promise<CredentialLoader> {
  const named = kubeconfig ?? process.env.KUBECONFIG;
  if (!named && process.env.KUBERNETES_SERVICE_HOST) return fromPod;

  const files = findKubeconfigs(kubeconfig, 'name one with --kubeconfig, or serve files with --from');
  const { followContext } = await import('./kubeconfig/entries.ts');
  const { kubeconfigLoader } = await import('./kubeconfig/kubeconfig.ts');
  return kubeconfigLoader(followContext(files));
}

export function findKubeconfigs(given: string | undefined, remedy: string): string[] {
  const first = (given ?? process.env.KUBECONFIG) || join(homedir(), '.kube', 'config');
  const wanted = existsSync(first) ? [first] : first.split(delimiter).filter(Boolean);
  const files = wanted.filter((file) => existsSync(file));
  if (files.length > 0) return files;
  throw new Error(`no kubeconfig at ${wanted.join(', ')}; ${remedy}`);
}

async function fromPod(): Promise<Credentials> {
  const { KUBERNETES_SERVICE_HOST: host = '', KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  return {
    server: `https://${host.includes(':') ? `[${host}]` : host}:${port}`,
    trust: { ca: await readFile(join(SERVICE_ACCOUNT, 'ca.crt')) },
    identity: {},
    authorization: `Bearer ${(await readFile(join(SERVICE_ACCOUNT, 'token'), 'utf8')).trim()}`,
  };
}
