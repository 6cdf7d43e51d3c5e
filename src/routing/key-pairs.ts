// Reads certificates and their keys out of Secrets, for the compiler's checks and the handshakes alike.
import { createHash, createPrivateKey, X509Certificate } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import type { Secret } from '../api/snapshot.ts';
import { decodeText } from '../api/text.ts';
import type { BackendTLS } from './table.ts';

export const MIN_TLS_VERSION = 'TLSv1.2';

const CERTIFICATE = /-----BEGIN ((?:TRUSTED |X509 )?CERTIFICATE)-----[^-]*-----END \1-----/g;

export interface Certificates {
  /** The whole ones, as PEM. */
  readonly pem: string;
  /** Something else in the entry was meant to be a certificate. */
  readonly isDamaged: boolean;
}

/** OpenSSL reads PEM only as plain bytes, in lines that are not indented. */
function asPlainPEM(text: string): string {
  return text.replace(/\r\n?/g, '\n').replace(/^[ \t\ufeff]+|(?<![ \t])[ \t]+$/gm, '');
}

function isCertificate(written: string | Buffer): boolean {
  try {
    return new X509Certificate(written).raw.length > 0;
  } catch {
    return false;
  }
}

/** PEM however it was saved, or DER. */
export function readCertificates(entry: Buffer | undefined = Buffer.alloc(0)): Certificates {
  const text = asPlainPEM(decodeText(entry) ?? entry.toString('latin1'));
  if (!text.includes('CERTIFICATE-')) return readDERCertificates(entry);
  const blocks = text.match(CERTIFICATE) ?? [];
  const whole = blocks.filter(isCertificate);
  const hasRemains = /-BEGIN [A-Z ]*CERT|CERTIFICATE-/.test(text.replace(CERTIFICATE, ''));
  return { pem: whole.map((block) => `${block}\n`).join(''), isDamaged: hasRemains || whole.length < blocks.length };
}

function readDERCertificates(entry: Buffer): Certificates {
  let pem = '';
  let rest = entry;
  while (isCertificate(rest)) {
    const certificate = new X509Certificate(rest);
    pem += certificate.toString();
    rest = rest.subarray(certificate.raw.length);
  }
  return { pem, isDamaged: pem !== '' && rest.toString('latin1').trim() !== '' };
}

/** As PEM. Undefined if it is not a private key, or is encrypted. */
function readPrivateKey(entry: Buffer | undefined = Buffer.alloc(0)): string | undefined {
  const text = asPlainPEM(decodeText(entry) ?? entry.toString('latin1'));
  const asDER = (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key: entry, format: 'der' as const, type }));
  for (const form of [text, ...asDER]) {
    try {
      return createPrivateKey(form).export({ type: 'pkcs8', format: 'pem' }).toString();
    } catch {
      // It may be in the next form.
    }
  }
  return undefined;
}

/** What a handshake with this kubernetes.io/tls Secret is made from. */
export function keyPairOf(secret: Secret): SecureContextOptions & { cert: string; key: string | undefined } {
  const cert = readCertificates(secret.get('tls.crt')).pem;
  return { minVersion: MIN_TLS_VERSION, cert, key: readPrivateKey(secret.get('tls.key')) };
}

/** Equal for settings under which a connection to a backend can be shared. A Secret's JSON leaves its content out. */
export function digestOfTLS(tls: BackendTLS): string {
  const certificate = tls.clientCertificate?.get('tls.crt') ?? '';
  return createHash('sha1').update(JSON.stringify(tls)).update(certificate).digest('base64');
}
