// The little DER that ACME needs: writing a certificate request, and finding a certificate's ARI identifier.
import { createPublicKey, sign, type KeyObject, type X509Certificate } from 'node:crypto';
import { der, ECDSA_WITH_SHA256, oid, sequence, TAG } from '../routing/der.ts';

/** Tags whose meaning depends on where they stand. */
const CONTEXT = { attributes: 0xa0, extensions: 0xa3, keyIdentifier: 0x80, dnsName: 0x82 };
const OID = {
  extensionRequest: '2a864886f70d01090e',
  subjectAltName: '551d11',
  authorityKeyIdentifier: '551d23',
};

/** A PKCS #10 request for one host, signed with an EC key. It has no common name, which could hold only 64 characters. */
export function certificateRequest(host: string, key: KeyObject): Buffer {
  const names = sequence(der(CONTEXT.dnsName, Buffer.from(host)));
  const extensions = sequence(sequence(oid(OID.subjectAltName), der(TAG.octets, names)));
  const request = sequence(
    der(TAG.integer, Buffer.of(0)),
    sequence(),
    createPublicKey(key).export({ type: 'spki', format: 'der' }),
    der(CONTEXT.attributes, sequence(oid(OID.extensionRequest), der(TAG.set, extensions))),
  );
  const signature = der(TAG.bits, Buffer.of(0), sign('sha256', request, key));
  return sequence(request, ECDSA_WITH_SHA256, signature);
}

interface Element {
  readonly tag: number;
  readonly content: Buffer;
}

/** The elements that follow each other in some bytes. Only for DER that OpenSSL has read already. */
function elementsIn(bytes: Buffer = Buffer.alloc(0)): Element[] {
  const elements: Element[] = [];
  for (let offset = 0; offset + 2 <= bytes.length;) {
    const first = bytes.readUInt8(offset + 1);
    const lengthBytes = first < 128 ? 0 : first - 128;
    const start = offset + 2 + lengthBytes;
    const length = lengthBytes === 0 ? first : bytes.readUIntBE(offset + 2, lengthBytes);
    elements.push({ tag: bytes.readUInt8(offset), content: bytes.subarray(start, start + length) });
    offset = start + length;
  }
  return elements;
}

/** What is inside the one element that some bytes start with. */
function childrenOf(bytes: Buffer | undefined): Element[] {
  return elementsIn(elementsIn(bytes)[0]?.content);
}

/** How RFC 9773 names a certificate: by its issuer's key identifier and its serial number. */
export function renewalIdOf({ raw }: X509Certificate): string | undefined {
  const fields = elementsIn(childrenOf(raw)[0]?.content);
  const serial = fields.find(({ tag }) => tag === TAG.integer);
  const extensions = childrenOf(fields.find(({ tag }) => tag === CONTEXT.extensions)?.content);
  const authorityKey = extensions
    .map(({ content }) => elementsIn(content))
    .find(([id]) => id?.content.toString('hex') === OID.authorityKeyIdentifier);
  const keyId = childrenOf(authorityKey?.at(-1)?.content).find(({ tag }) => tag === CONTEXT.keyIdentifier);
  return keyId && serial && `${keyId.content.toString('base64url')}.${serial.content.toString('base64url')}`;
}
