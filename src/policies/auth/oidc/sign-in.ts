// The three responses of signing in and out: the way to the issuer, the way back, and the end of a session.
import { randomBytes } from 'node:crypto';
import { Answer } from '../../../http/answer.ts';
import { cookiesOf } from '../../../http/header-list.ts';
import { OWN_COOKIE_PREFIX } from '../../../http/own-cookies.ts';
import { CALLBACK_PATH } from '../../../routing/sign-in.ts';
import { messageOf } from '../../../telemetry/log.ts';
import type { Exchange } from '../../exchange.ts';
import { AccessDenied, BadCallback, type Challenge, type Issuer } from './issuer.ts';
import { clearCookies, readCookie, seal, storeCookie, unseal, type Cookies } from './sealed-cookies.ts';
import type { Sessions } from './sessions.ts';

/** Each login has a cookie of its own, so that several tabs can sign in at once. */
const LOGIN_COOKIE_PREFIX = `${OWN_COOKIE_PREFIX}login-`;
const LOGIN_LIFETIME_MS = 30 * 60_000;
/** A browser that has begun many logins forgets the oldest, before its requests grow too large. */
const MAX_PENDING_BYTES = 8 * 1024;
const MAX_RETURN_LENGTH = 8 * 1024;

interface Login extends Challenge {
  readonly expiresAt: number;
  /** A whole URL, so that a path such as //other.test cannot lead to another host. */
  readonly returnTo: string;
}

export class SignIn {
  constructor(
    readonly issuer: Issuer,
    readonly sessions: Sessions,
    readonly statePrefix: string,
    /** Tells the operator of a failure that is not the visitor's. */
    readonly report: (cause: string) => void,
  ) {}

  async begin(exchange: Exchange): Promise<Answer> {
    const { scheme, authority, host, original, headers } = exchange;
    const origin = `${scheme}://${authority}`;
    const login: Login = {
      state: this.statePrefix + randomText(16),
      nonce: randomText(16),
      verifier: randomText(32),
      redirectURI: origin + CALLBACK_PATH,
      expiresAt: Date.now() + LOGIN_LIFETIME_MS,
      returnTo: origin + returnTargetOf(original),
    };
    try {
      const location = await this.issuer.authorizationURL(login);
      const sent = cookiesOf(headers);
      const name = loginCookieName(login.state);
      const stored = storeCookie(name, seal(this.sessions.keyFor(host), name, login), LOGIN_LIFETIME_MS, sent);
      return redirect(location, [...stored, ...clearSurplusLogins(sent)]);
    } catch (error) {
      return this.#failure(exchange, error);
    }
  }

  /** No failure here redirects to the issuer again, so none can loop. */
  async finish(exchange: Exchange): Promise<Answer> {
    const { host, target, headers, scheme, table } = exchange;
    const sent = cookiesOf(headers);
    const callback = new URLSearchParams(target.query);
    const name = loginCookieName(callback.get('state') ?? '');
    const text = unseal(this.sessions.keyFor(host), name, readCookie(sent, name) ?? '');
    const login = text === undefined ? undefined : (JSON.parse(text) as Login);
    if (!login || login.expiresAt < Date.now()) {
      const advice =
        scheme === 'https' ? 'Open the page again.' : 'Open the page again, over HTTPS: its cookies need that.';
      return exchange.error('BadRequest', `This browser has no such sign-in under way. ${advice}`);
    }

    const spent = clearCookies(sent, (other) => other.startsWith(name));
    try {
      const claims = await this.issuer.claimsFor(callback, login);
      return redirect(login.returnTo, [...this.sessions.start(host, claims, sent, table), ...spent]);
    } catch (error) {
      return withCookies(this.#failure(exchange, error), spent);
    }
  }

  /** Ends every session on the host, even while the issuer is away. */
  async signOut(exchange: Exchange): Promise<Answer> {
    const cleared = clearCookies(cookiesOf(exchange.headers), (name) => name.startsWith(OWN_COOKIE_PREFIX));
    const location = await this.issuer.endSessionURL().catch((error) => this.report(messageOf(error)));
    if (location) return redirect(location, cleared);
    // Any page of the route would sign the user straight back in.
    const page = Answer.of(200, ['Content-Type', 'text/plain; charset=utf-8'], 'You have signed out of this site.\n');
    return withCookies(page, cleared);
  }

  #failure(exchange: Exchange, error: unknown): Answer {
    const cause = messageOf(error);
    exchange.logFields = { ...exchange.logFields, cause };
    if (error instanceof AccessDenied) return exchange.error('Forbidden', 'The issuer has not let you sign in.');
    if (error instanceof BadCallback) return exchange.error('BadRequest', 'This is not a valid response to a sign-in.');
    this.report(cause);
    return exchange.error('UpstreamFailed', "Signing in has failed. The gateway's log says why.");
  }
}

/** It travels in a cookie. So one that is too long loses its query, and then its path. */
function returnTargetOf({ path, query }: Exchange['original']): string {
  if (path.length + query.length <= MAX_RETURN_LENGTH) return path + query;
  return path.length <= MAX_RETURN_LENGTH ? path : '/';
}

function randomText(bytes: number): string {
  return randomBytes(bytes).toString('base64url');
}

function loginCookieName(state: string): string {
  return LOGIN_COOKIE_PREFIX + state.slice(-12);
}

/** Browsers send their oldest cookies first. */
function clearSurplusLogins(sent: Cookies): string[] {
  const newestFirst = [...sent].filter(([name]) => name.startsWith(LOGIN_COOKIE_PREFIX)).reverse();
  const surplus = new Set<string>();
  let bytes = 0;
  for (const [name, value] of newestFirst) {
    bytes += name.length + value.length;
    if (bytes > MAX_PENDING_BYTES) surplus.add(name);
  }
  return clearCookies(sent, (name) => surplus.has(name));
}

function redirect(location: string, cookies: readonly string[]): Answer {
  return withCookies(Answer.of(302, ['Location', location]), cookies);
}

function withCookies(answer: Answer, cookies: readonly string[]): Answer {
  answer.headers.set('Cache-Control', 'no-store');
  for (const cookie of cookies) answer.headers.add('Set-Cookie', cookie);
  return answer;
}
