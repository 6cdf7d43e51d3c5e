// Kubeconfigs, read as kubectl reads them. What the gateway cannot follow is refused by the name of its field.
import { readFile } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { messageOf } from '../../../telemetry/log.ts';
import type { CredentialLoader, Credentials } from '../credentials.ts';
import { AuthProvider } from './auth-provider.ts';
import type { Context, Entry } from './entries.ts';
import { ExecPlugin } from './exec-plugin.ts';

type Login = Pick<Credentials, 'identity' | 'authorization' | 'expiresAt'>;

/** `hasTerminal` lets a plugin ask the user for a password or a code. */
export function kubeconfigLoader(read: () => Promise<Context>, { hasTerminal = false } = {}): CredentialLoader {
  const plugin = new ExecPlugin();
  const provider = new AuthProvider();

  async function logIn(cluster: Entry, user: Entry, ca: Buffer | undefined, wasRefused: boolean): Promise<Login> {
    const identity = await readIdentity(user);
    const authorization = await readAuthorization(user);
    const exec = user.section('exec');
    // As in kubectl, a plugin is not run for a user who has credentials without it.
    if (exec && !authorization && !identity.cert) {
      const command = exec.text('command') ?? exec.refuse('command', 'is missing');
      const program = command.includes(sep) ? resolve(user.folder, command) : command;
      return plugin.logIn({ program, exec, cluster, ca, hasTerminal }, wasRefused);
    }
    return { identity, authorization: authorization ?? (await provider.authorization(user)) };
  }

  return async (wasRefused) => {
    const { cluster, user } = await read();
    if (cluster.text('proxy-url')) {
      cluster.refuse('proxy-url', 'is not supported; run kubectl proxy, and name its address as the server');
    }
    const ca = await bytesOf(cluster, 'certificate-authority');
    const isInsecure = cluster.flag('insecure-skip-tls-verify');
    const hasCertificate = user.has('client-certificate') || user.has('client-certificate-data');
    const server = serverOf(cluster, ca !== undefined || hasCertificate || isInsecure);
    const headers = impersonationOf(user);
    // Plain HTTP is what `kubectl proxy` serves. Credentials go over it only with insecure-skip-tls-verify.
    if (server.startsWith('http:') && !isInsecure) return { server, trust: {}, identity: {}, headers };
    if (ca && !ca.includes('-----BEGIN CERTIFICATE-----')) cluster.refuse('certificate-authority', 'is not PEM');

    const trust = { ca, isInsecure, serverName: cluster.text('tls-server-name') };
    return { server, trust, headers, ...(await logIn(cluster, user, ca, wasRefused)) };
  };
}

/** kubectl takes a bare `host:port` too, and then uses TLS if anything in the kubeconfig calls for it. */
function serverOf(cluster: Entry, prefersTLS: boolean): string {
  const written = cluster.text('server') ?? cluster.refuse('server', 'is missing');
  const text = written.includes('://') ? written : `${prefersTLS ? 'https' : 'http'}://${written}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'https:' && url?.protocol !== 'http:') {
    return cluster.refuse('server', 'must be a URL such as https://pi.lan:6443');
  }
  url.search = url.hash = '';
  return url.href.replace(/\/+$/, '');
}

/** A field that holds a file's path, or with `-data` its content in base64. */
async function bytesOf(entry: Entry, field: string): Promise<Buffer | undefined> {
  const data = entry.text(`${field}-data`);
  if (data === undefined) return fileOf(entry, field);
  if (!/^[A-Za-z0-9+/=\s]+$/.test(data)) entry.refuse(`${field}-data`, 'must be base64');
  return Buffer.from(data, 'base64');
}

async function fileOf(entry: Entry, field: string): Promise<Buffer | undefined> {
  const path = entry.text(field);
  try {
    return path === undefined ? undefined : await readFile(resolve(entry.folder, path));
  } catch (error) {
    return entry.refuse(field, `cannot be read: ${messageOf(error)}`);
  }
}

async function readIdentity(user: Entry): Promise<Credentials['identity']> {
  const cert = await bytesOf(user, 'client-certificate');
  if (!cert) return {};
  const key = (await bytesOf(user, 'client-key')) ?? user.refuse('client-key', 'is missing');
  const { createSecureContext } = await import('node:tls');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    user.refuse('client-certificate', `cannot be used with its client-key: ${messageOf(error)}`);
  }
  return { cert, key };
}

/** A token's file comes before a written token, which serves while the file cannot be read. */
async function readAuthorization(user: Entry): Promise<string | undefined> {
  const written = user.text('token');
  const saved = await fileOf(user, user.has('token-file') ? 'token-file' : 'tokenFile').catch((error: unknown) => {
    if (written === undefined) throw error;
  });
  const token = (saved?.toString().trim() || written)?.trim();
  if (token && !/^[ -~]+$/.test(token)) user.refuse(saved ? 'tokenFile' : 'token', 'must be one line of ASCII');
  if (token) return `Bearer ${token}`;

  const [username, password] = [user.text('username'), user.text('password') ?? ''];
  return username && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

function impersonationOf(user: Entry): Credentials['headers'] {
  const name = user.text('as');
  if (name === undefined) return {};
  const headers: Record<string, string[]> = {
    'Impersonate-User': [name],
    'Impersonate-Uid': user.texts('as-uid'),
    'Impersonate-Group': user.texts('as-groups'),
  };
  const extra = user.section('as-user-extra');
  for (const key of extra?.fields() ?? []) {
    const escaped = encodeURIComponent(key).replaceAll('(', '%28').replaceAll(')', '%29');
    headers[`Impersonate-Extra-${escaped}`] = extra?.texts(key) ?? [];
  }
  // Node sends a header's characters as Latin-1, and the API server reads UTF-8.
  const asBytes = (value: string): string => Buffer.from(value).toString('latin1');
  const given = Object.entries(headers).filter(([, values]) => values.length > 0);
  return Object.fromEntries(given.map(([header, values]) => [header, values.map(asBytes)]));
}
