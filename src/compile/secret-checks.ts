// Whether a Secret holds what its reference needs, judged by the code that will use it. No message quotes the content.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Secret } from '../api/snapshot.ts';
import { htpasswdEntryOf, parseHtpasswd, secretText } from '../routing/credentials.ts';
import { keyPairOf, readCertificates } from '../routing/key-pairs.ts';
import { readVerificationKeys } from '../routing/verification-keys.ts';

/** Takes what is doubtful in a Secret that can still be used. */
export type Warn = (message: string) => void;

const MIN_HMAC_BYTES = 32;
const MAX_NAMED_LINES = 10;

function entryProblem(secret: Secret, entry: string): string | undefined {
  const value = secret.get(entry);
  return value && secretText(value) !== '' ? undefined : `has no entry ${entry}; add it`;
}

/** For an entry that is itself the password. */
export function sharedKeyProblem(secret: Secret, entry: string, warn?: Warn): string | undefined {
  const doubt = doubtAboutKey(secretText(secret.get(entry) ?? Buffer.alloc(0)));
  if (doubt !== undefined) warn?.(`holds ${doubt.what} under ${entry}, which counts as written; ${doubt.remedy}`);
  return entryProblem(secret, entry);
}

function doubtAboutKey(key: string): { what: string; remedy: string } | undefined {
  const remedy = 'put the key itself there';
  if (/\$\{[^{}]+\}|\$\([^()]+\)|\{\{[^{}]+\}\}|^\$[A-Z_]\w*$|^<[^<>]+>$|^%\w+%$/.test(key)) {
    return { what: 'what looks like a placeholder', remedy };
  }
  const isPath = /^(\.\.?\/|~\/|[A-Za-z]:\\|file:|classpath:)|^(\/[a-z][-a-z0-9_.]*){2,}$/.test(key);
  if (isPath || /^[-\w./]+\.(pem|key|pub|crt|der|jwks?|json|txt)$/.test(key)) {
    return { what: 'what looks like the path of a file', remedy };
  }
  return /^(["']).*\1$/s.test(key) ? { what: 'text in quotes', remedy: 'remove the quotes' } : undefined;
}

export function certificatesProblem(secret: Secret, entry: string, warn?: Warn): string | undefined {
  const { pem, isDamaged } = readCertificates(secret.get(entry));
  if (pem === '') return entryProblem(secret, entry) ?? `holds no PEM certificate under ${entry}`;
  if (isDamaged) warn?.(`holds a damaged certificate under ${entry}, which is not trusted; copy it again, whole`);
  return undefined;
}

/** Many routes may share one certificate, and checking its key is slow. */
const keyPairProblems = new WeakMap<Secret, string | undefined>();

export function keyPairProblem(secret: Secret): string | undefined {
  if (!keyPairProblems.has(secret)) {
    keyPairProblems.set(secret, chainProblem(secret) ?? handshakeProblem(secret));
  }
  return keyPairProblems.get(secret);
}

function chainProblem(secret: Secret): string | undefined {
  if (readCertificates(secret.get('tls.crt')).isDamaged) {
    return 'holds a certificate under tls.crt that is damaged or cut short; copy the chain again, whole';
  }
  return certificatesProblem(secret, 'tls.crt');
}

function handshakeProblem(secret: Secret): string | undefined {
  const keyPair = keyPairOf(secret);
  if (keyPair.key === undefined) return entryProblem(secret, 'tls.key') ?? 'holds no unencrypted PEM key under tls.key';
  try {
    if (!new X509Certificate(keyPair.cert).checkPrivateKey(createPrivateKey(keyPair.key))) {
      return 'holds a tls.key that does not belong to its tls.crt, or to the first certificate there';
    }
    createSecureContext(keyPair);
    return undefined;
  } catch (error) {
    const { reason = 'no reason given' } = error as { reason?: string };
    return `holds a certificate that OpenSSL refuses (${reason}); issue a new one`;
  }
}

export function verificationKeyProblem(secret: Secret, entry: string, warn?: Warn): string | undefined {
  const value = secret.get(entry);
  if (!value || secretText(value) === '') return entryProblem(secret, entry);
  const { keys, unusable } = readVerificationKeys(value);
  const [first] = keys;
  if (!first) return `holds under ${entry} ${unusable[0]}`;
  for (const other of unusable) warn?.(`also holds under ${entry} ${other}`);
  if (first.type !== 'secret') return undefined;

  if ((first.symmetricKeySize ?? 0) < MIN_HMAC_BYTES) {
    warn?.(
      `holds a short HMAC secret under ${entry}, which can be guessed; use ${MIN_HMAC_BYTES} random bytes or more`,
    );
  }
  return sharedKeyProblem(secret, entry, warn);
}

export function apiKeysProblem(secret: Secret, warn?: Warn): string | undefined {
  const users = new Map<string, string>();
  for (const [user, entry] of secret.entries()) {
    const key = secretText(entry);
    if (key === '' || /[\r\n]/.test(key)) {
      warn?.(`holds ${key === '' ? 'nothing' : 'several lines'} under ${user}; give each user an entry with one key`);
      continue;
    }
    if (users.has(key)) warn?.(`holds one key under both ${users.get(key)} and ${user}; give each user their own`);
    sharedKeyProblem(secret, user, warn);
    users.set(key, user);
  }
  return users.size > 0 ? undefined : "has no entries with a key; add each user's key under that user's name";
}

export function htpasswdProblem(secret: Secret, warn?: Warn): string | undefined {
  const entry = htpasswdEntryOf(secret);
  const { hashes, skipped } = parseHtpasswd(secret.get(entry) ?? Buffer.alloc(0));
  for (const { line, why } of skipped.slice(0, MAX_NAMED_LINES)) {
    warn?.(`admits nobody by line ${line} of ${entry}, which ${why}`);
  }
  if (skipped.length > MAX_NAMED_LINES) warn?.(`has ${skipped.length - MAX_NAMED_LINES} more lines that admit nobody`);
  if (entry === 'users' && secret.get('auth')) warn?.('has both users and auth, and only users counts; join the two');
  return hashes.size > 0 ? undefined : 'has no hashed htpasswd lines under users or auth; make them with htpasswd -B';
}
