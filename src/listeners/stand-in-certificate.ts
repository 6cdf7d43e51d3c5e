// A self-signed certificate for hosts whose own is missing. Clients warn of it, but the host is served,
// and a proxy in front that does not verify keeps working.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { Secret } from '../api/snapshot.ts';
import { der, ECDSA_WITH_SHA256, oid, sequence, TAG } from '../routing/der.ts';

const VERSION_TAG = 0xa0;
const COMMON_NAME = oid('550403');

let standIn: Secret | undefined;

/** Made at first use. Its key never leaves the process. */
export function standInCertificate(): Secret {
  return (standIn ??= selfSigned('Sluice stand-in certificate'));
}

function selfSigned(commonName: string): Secret {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const attribute = sequence(COMMON_NAME, der(TAG.utf8, Buffer.from(commonName)));
  const name = sequence(der(TAG.set, attribute));
  const version3 = der(VERSION_TAG, der(TAG.integer, Buffer.from([2])));
  const serialNumber = der(TAG.integer, Buffer.from([1]), randomBytes(15));
  // RFC 5280, 4.1.2.5: this end date stands for "no expiry".
  const validity = sequence(
    der(TAG.utcTime, Buffer.from('200101000000Z')),
    der(TAG.time, Buffer.from('99991231235959Z')),
  );
  const key = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(version3, serialNumber, ECDSA_WITH_SHA256, name, validity, name, key);
  const signature = der(TAG.bits, Buffer.from([0]), sign('sha256', signed, privateKey));

  const certificate = new X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature));
  return new Secret('', 'stand-in', [
    ['tls.crt', Buffer.from(certificate.toString())],
    ['tls.key', Buffer.from(privateKey.export({ type: 'pkcs8', format: 'pem' }))],
  ]);
}
