// Writes DER, the encoding of certificates and of requests for them. Node can only read it.

export const TAG = {
  integer: 0x02,
  bits: 0x03,
  octets: 0x04,
  oid: 0x06,
  utf8: 0x0c,
  utcTime: 0x17,
  time: 0x18,
  sequence: 0x30,
  set: 0x31,
};

/** For content of less than 64 KiB. */
export function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const longForm = length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...(length < 128 ? [length] : longForm)]), content]);
}

export const sequence = (...parts: Buffer[]): Buffer => der(TAG.sequence, ...parts);
export const oid = (hex: string): Buffer => der(TAG.oid, Buffer.from(hex, 'hex'));

/** The identifier of the signature algorithm. */
export const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
