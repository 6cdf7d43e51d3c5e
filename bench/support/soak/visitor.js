// A signed-in user, whose requests go to the replicas in turn. A session holds no token to refresh:
// when it ends, the browser goes by the issuer, which still knows the user, and comes back with a new one.
import https from 'node:https';
import { send } from '../../../test/support/http.js';
import { SESSION_SECONDS, SIGN_IN_HOST } from './sites.js';
import { count } from './tally.js';

const PAGE = new URL(`https://${SIGN_IN_HOST}/page`);
const SESSION_MS = SESSION_SECONDS * 1000;
const MOST_HOPS = 12;

/** Keeps cookies past their Max-Age, so that it is the gateway that must end a session. */
class CookieJar {
  #cookies = new Map();

  store(lines = []) {
    for (const line of lines) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value === '') this.#cookies.delete(name);
      else this.#cookies.set(name, value);
    }
  }

  get header() {
    return [...this.#cookies].map(([name, value]) => `${name}=${value}`).join('; ');
  }
}

export class Visitor {
  name = 'Signed-in requests';
  #jars = { site: new CookieJar(), issuer: new CookieJar() };
  #agent = new https.Agent({ keepAlive: true });
  #turn = 0;
  /** The replica that made the session, at some time between `earliest` and `latest`. */
  #session;

  /** `replicas` gives those that take traffic now. */
  constructor(user, replicas, ca) {
    Object.assign(this, { user, replicas, ca });
  }

  async step() {
    const sentAt = Date.now();
    const response = await this.#request(PAGE);
    if (response.status === 302) {
      if (Date.now() < this.#session?.earliest + SESSION_MS) throw new Error('a session has ended early');
      return this.#signIn(response);
    }
    if (response.json?.headers?.['x-user'] !== this.user) throw new Error(`${response.status} ${response.text}`);
    if (sentAt > this.#session.latest + SESSION_MS) throw new Error('a session has outlived its lifetime');
    if (response.replica !== this.#session.replica) count("Requests with the other replica's session");
  }

  close() {
    this.#agent.destroy();
  }

  async #signIn(redirect) {
    const callback = await this.#passIssuer(new URL(redirect.headers.location));
    const earliest = Date.now();
    const { status, text, headers, replica } = await this.#request(callback);
    if (headers.location !== PAGE.href) throw new Error(`the callback gave ${status} ${text}`);
    if (this.#session) count('Sessions renewed');
    if (replica !== redirect.replica) count('Logins ended at the other replica');
    this.#session = { replica, earliest, latest: Date.now() };
  }

  /** Follows the issuer's redirects and fills in its forms, until it leads back to the site. */
  async #passIssuer(url) {
    for (let hop = 0; hop < MOST_HOPS; hop++) {
      let response = await this.#request(url);
      const prompt = /name="prompt" value="(\w+)"/.exec(response.text)?.[1];
      if (prompt) response = await this.#request(url, { prompt, login: this.user, password: 'any' });
      if (!response.headers.location) throw new Error(`the issuer gave ${response.status} ${response.text}`);
      url = new URL(response.headers.location, url);
      if (url.host === SIGN_IN_HOST) return url;
    }
    throw new Error('the issuer redirects in a loop');
  }

  async #request(url, form = undefined) {
    const replicas = this.replicas();
    const replica = url.host === SIGN_IN_HOST ? replicas[this.#turn++ % replicas.length] : undefined;
    const jar = replica ? this.#jars.site : this.#jars.issuer;
    const headers = { Host: url.host, Accept: 'text/html', Cookie: jar.header };
    if (form) headers['Content-Type'] = 'application/x-www-form-urlencoded';
    const response = await send(replica?.tlsPort ?? url.port, url.pathname + url.search, {
      transport: https,
      agent: this.#agent,
      ca: this.ca,
      host: replica ? '127.0.0.1' : url.hostname,
      method: form ? 'POST' : 'GET',
      headers,
      body: form && String(new URLSearchParams(form)),
    });
    jar.store(response.headers['set-cookie']);
    return { ...response, replica };
  }
}
