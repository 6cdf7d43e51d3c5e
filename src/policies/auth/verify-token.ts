// Verifies a JWT. The key decides which algorithms count, never the token.
import type { KeyObject } from 'node:crypto';
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { algorithmsOf, PUBLIC_KEY_ALGORITHMS } from '../../routing/verification-keys.ts';
import { messageOf } from '../../telemetry/log.ts';

export type KeySet = { readonly keys: readonly KeyObject[] } | { readonly lookUp: JWTVerifyGetKey };

/** A token's claims, or why it is refused. The cause is for the log, and never for the client. */
export type Verification =
  | { claims: JWTPayload; cause?: undefined; mayNeedOtherKeys?: undefined }
  | { claims?: undefined; cause: string; mayNeedOtherKeys: boolean };

/** With several keys, these are what all but the signer's key say, so any other error tells more. */
const WRONG_KEY = ['ERR_JOSE_ALG_NOT_ALLOWED', 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED'];
/** No new key from the issuer would help: the token is malformed, has a forbidden algorithm, or has wrong claims. */
const WRONG_TOKEN = [
  'ERR_JOSE_ALG_NOT_ALLOWED',
  'ERR_JWS_INVALID',
  'ERR_JWT_INVALID',
  'ERR_JWT_EXPIRED',
  'ERR_JWT_CLAIM_VALIDATION_FAILED',
];
const MAX_CAUSE_LENGTH = 200;

export async function keysFromSet(jwks: JSONWebKeySet): Promise<KeySet> {
  const { createLocalJWKSet } = await import('jose');
  return { lookUp: createLocalJWKSet(jwks) };
}

export async function verifyToken(token: string, set: KeySet, rules: JWTVerifyOptions): Promise<Verification> {
  const { jwtVerify, errors } = await import('jose');
  type Key = Parameters<typeof jwtVerify>[1];

  async function tryEach(
    keys: Iterable<unknown> | AsyncIterable<unknown>,
    algorithmsFor: (key: unknown) => string[],
  ): Promise<Verification> {
    const failures: unknown[] = [];
    for await (const key of keys) {
      try {
        return { claims: (await jwtVerify(token, key as Key, { ...rules, algorithms: algorithmsFor(key) })).payload };
      } catch (error) {
        failures.push(error);
      }
    }
    const rank = (error: unknown): number => (error instanceof errors.JOSEError ? WRONG_KEY.indexOf(error.code) : -1);
    const telling = failures.find((error) => rank(error) < 0) ?? failures.find((error) => rank(error) > 0);
    return refusal(telling ?? failures[0] ?? 'no key is usable');
  }

  if ('keys' in set) return tryEach(set.keys, (key) => algorithmsOf(key as KeyObject));
  try {
    return { claims: (await jwtVerify(token, set.lookUp, { ...rules, algorithms: PUBLIC_KEY_ALGORITHMS })).payload };
  } catch (error) {
    // A token without a key id may fit several keys.
    if (error instanceof errors.JWKSMultipleMatchingKeys) return tryEach(error, () => PUBLIC_KEY_ALGORITHMS);
    return refusal(error);
  }
}

function refusal(error: unknown): Verification {
  const { code = '' } = error as { code?: string };
  return { cause: messageOf(error).slice(0, MAX_CAUSE_LENGTH), mayNeedOtherKeys: !WRONG_TOKEN.includes(code) };
}
