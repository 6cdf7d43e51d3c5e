// A session is the user's claims in a sealed cookie. It holds no token, and needs no store.
import { LRUCache } from 'lru-cache';
import type { OIDCSpec } from '../../../api/auth.ts';
import type { Claims } from '../../../routing/cel.ts';
import { longestSessionLifetime, sessionCookieName } from '../../../routing/sign-in.ts';
import type { Table } from '../../../routing/table.ts';
import { identityOf } from '../claims.ts';
import type { Identity } from '../identity.ts';
import { deriveKey, fitsInCookies, readCookie, seal, storeCookie, unseal, type Cookies } from './sealed-cookies.ts';

interface Session {
  /** In milliseconds since 1970. Each route applies its own `sessionLifetime` to it. */
  readonly signedInAt: number;
  readonly claims: Claims;
}

interface Opened {
  readonly identity: Identity;
  readonly expiresAt: number;
}

/** A browser sends one cookie many times, and opening it costs more than the rest of the request. */
const opened = new LRUCache<string, Opened>({ maxSize: 2 * 1024 * 1024 });

/** Each version of a route has entries of its own, since its secret and its headers may differ. */
let readers = 0;

export class Sessions {
  readonly #spec: OIDCSpec;
  readonly #clientSecret: string;
  readonly #cookieName: string;
  readonly #cachePrefix = `${readers++} `;

  constructor(spec: OIDCSpec, clientSecret: string) {
    this.#spec = spec;
    this.#clientSecret = clientSecret;
    this.#cookieName = sessionCookieName(spec);
  }

  keyFor(host: string): Buffer {
    const { issuer, clientID } = this.#spec;
    return deriveKey({ clientSecret: this.#clientSecret, issuer, clientID, host });
  }

  /** Undefined if there is no session, or if it is unreadable or over. */
  identify(host: string, sent: Cookies): Identity | undefined {
    const sealed = readCookie(sent, this.#cookieName);
    if (sealed === undefined) return undefined;
    const cacheKey = `${this.#cachePrefix}${host} ${sealed}`;
    const session = opened.get(cacheKey) ?? this.#open(host, sealed, cacheKey);
    return session && session.expiresAt > Date.now() ? session.identity : undefined;
  }

  /** The Set-Cookie values that start a session. Throws if the claims do not fit. */
  start(host: string, claims: Claims, sent: Cookies, table: Table): string[] {
    const session: Session = { signedInAt: Date.now(), claims };
    const sealed = seal(this.keyFor(host), this.#cookieName, session);
    if (!fitsInCookies(sealed)) throw new Error("the user's claims are too large for cookies; ask for fewer scopes");
    return storeCookie(this.#cookieName, sealed, longestSessionLifetime(table, this.#spec), sent);
  }

  #open(host: string, sealed: string, cacheKey: string): Opened | undefined {
    const text = unseal(this.keyFor(host), this.#cookieName, sealed);
    if (text === undefined) return undefined;
    const { signedInAt, claims } = JSON.parse(text) as Session;
    const session = { identity: identityOf(claims, this.#spec), expiresAt: signedInAt + this.#spec.sessionLifetime };
    opened.set(cacheKey, session, { size: cacheKey.length + 3 * text.length + 300 });
    return session;
  }
}
