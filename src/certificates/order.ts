// Takes one host's order from wherever it stands to a stored certificate.
// Each step is stored before the next is taken, so a new leader goes on with the same order.
import { createPrivateKey, generateKeyPairSync, X509Certificate, type KeyObject } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ORDER_KEY_ENTRY, STATE_ENTRY, type StoredState } from '../api/acme.ts';
import type { Authority } from '../compile/acme/plan.ts';
import { leafOf } from '../routing/leaf-certificate.ts';
import { messageOf } from '../telemetry/log.ts';
import { AcmeClient, type Authorization, type Challenge, type Order } from './acme-client.ts';
import { AcmeError, AuthorityAway } from './acme-http.ts';
import { certificateRequest, renewalIdOf } from './csr.ts';
import { earlyRenewalsAfter, pauseAfter, validityOf } from './schedule.ts';
import { StoreError, Superseded, type Stored } from './store.ts';

const POLL_MS = { first: 250, longest: 10_000, inAll: 180_000 };
/** Gives the other replicas time to hear of a route that is new. They ask the store for the challenge itself. */
const SPREAD_MS = 500;
const TOKEN = /^[-\w]{1,256}$/;

export function newKey(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** The order itself has failed, and can lead to no certificate. */
class OrderFailed extends AcmeError {}

export interface OrderContext {
  readonly host: string;
  readonly authority: Authority;
  readonly accountKey: KeyObject;
  /** False once this replica no longer leads, or the host no longer wants a certificate. */
  readonly isWanted: () => boolean;
}

export class HostOrder {
  readonly #context: OrderContext;
  #stored: Stored;
  #state: StoredState;

  constructor(context: OrderContext, stored: Stored, state: StoredState) {
    this.#context = context;
    this.#stored = stored;
    this.#state = state;
  }

  /** Gives the failure that it has stored, if the order fails. Rejects only with a StoreError. */
  async run(): Promise<StoredState['failure']> {
    try {
      await this.#obtain();
    } catch (error) {
      if (error instanceof StoreError) throw error;
      await this.#noteFailure(error);
    }
    return this.#state.failure;
  }

  async #obtain(): Promise<void> {
    const { host, authority, accountKey } = this.#context;
    const { directoryURL } = authority;
    const knownKey = this.#stored.secret?.get(ORDER_KEY_ENTRY)?.toString();
    const isUnderWay = knownKey !== undefined && this.#state.order?.directoryURL === directoryURL;
    const key = isUnderWay ? knownKey : newKey();
    // This write also shows that a certificate could be stored, before one is asked for.
    await this.#save(
      { order: isUnderWay ? this.#state.order : { directoryURL, challenges: {} } },
      { [ORDER_KEY_ENTRY]: key },
    );

    const client = await AcmeClient.signIn(authority, accountKey);
    const { url, order: found } = (await this.#resume(client)) ?? (await this.#place(client));
    const read = (): Promise<Order> => client.order(url);
    let order = found;
    if (order.status === 'pending') {
      for (const authorizationURL of order.authorizations) await this.#authorize(client, url, authorizationURL);
      order = await this.#poll(await read(), 'pending', read);
    }
    if (order.status === 'ready') {
      const request = certificateRequest(host, createPrivateKey(key));
      order = await client.finalize(order, request).catch((error: unknown) => {
        // An earlier leader's call has come first. It used the same key.
        if (error instanceof AcmeError && error.type === 'orderNotReady') return read();
        throw error;
      });
    }
    order = await this.#poll(order, 'processing', read);
    if (order.status !== 'valid' || order.certificate === undefined) {
      throw new OrderFailed(order.error ?? { detail: `the order is ${order.status}` });
    }
    await this.#keep(await client.download(order.certificate), key);
  }

  /** Undefined if no order is under way, or the authority has forgotten it or let it expire. */
  async #resume(client: AcmeClient): Promise<{ url: string; order: Order } | undefined> {
    const url = this.#state.order?.url;
    if (url === undefined) return undefined;
    try {
      const order = await client.order(url);
      return order.status === 'invalid' ? undefined : { url, order };
    } catch (error) {
      if (error instanceof AcmeError && !error.isTemporary) return undefined;
      throw error;
    }
  }

  async #place(client: AcmeClient): Promise<{ url: string; order: Order }> {
    const { host, authority } = this.#context;
    const { directoryURL } = authority;
    const old = this.#state.issued?.directoryURL === directoryURL ? leafOf(this.#stored.secret) : undefined;
    this.#checkWanted();
    const placed = await client.newOrder(host, old && renewalIdOf(old));
    await this.#save({ order: { directoryURL, url: placed.url, challenges: {} } });
    return placed;
  }

  async #authorize(client: AcmeClient, orderURL: string, url: string): Promise<void> {
    const read = (): Promise<Authorization> => client.authorization(url);
    let authorization = await read();
    if (authorization.status === 'pending') {
      const { token = '', url: challengeURL = '', status } = httpChallengeOf(authorization) ?? {};
      if (!TOKEN.test(token)) throw new OrderFailed({ detail: 'it offers no HTTP-01 challenge for this host' });
      const { directoryURL } = this.#context.authority;
      await this.#save({ order: { directoryURL, url: orderURL, challenges: { [token]: client.responseTo(token) } } });
      await sleep(SPREAD_MS);
      this.#checkWanted();
      if (status === 'pending') await client.accept(challengeURL);
      authorization = await this.#poll(await read(), 'pending', read);
    }
    if (authorization.status !== 'valid') {
      throw new OrderFailed(
        httpChallengeOf(authorization)?.error ?? { detail: `the authorization is ${authorization.status}` },
      );
    }
  }

  /** Reads again for as long as the status stays `waiting`. */
  async #poll<Value extends Order | Authorization>(
    first: Value,
    waiting: string,
    read: () => Promise<Value>,
  ): Promise<Value> {
    const deadline = performance.now() + POLL_MS.inAll;
    let value = first;
    for (let pause = POLL_MS.first; value.status === waiting; pause = Math.min(2 * pause, POLL_MS.longest)) {
      const wait = Math.max(pause, value.retryAfterMs);
      if (performance.now() + wait > deadline) throw unfinished(value, wait);
      await sleep(wait);
      this.#checkWanted();
      value = await read();
    }
    return value;
  }

  async #keep(chain: string, key: string): Promise<void> {
    const { host, authority } = this.#context;
    if (!isCertificateFor(host, chain, key))
      throw new OrderFailed({ detail: 'its certificate does not fit the host and the key' });
    const now = Date.now();
    const old = leafOf(this.#stored.secret);
    const { directoryURL } = authority;
    const earlyRenewals = earlyRenewalsAfter({
      state: this.#state,
      validity: old && validityOf(old),
      directoryURL,
      now,
    });
    await this.#save(
      { issued: { directoryURL, at: now, earlyRenewals }, order: undefined, failure: undefined },
      { 'tls.crt': chain, 'tls.key': key, [ORDER_KEY_ENTRY]: undefined },
    );
  }

  /** The old certificate stays. */
  async #noteFailure(error: unknown): Promise<void> {
    const { directoryURL } = this.#context.authority;
    const { failure: earlier } = this.#state;
    const count = 1 + (earlier?.directoryURL === directoryURL ? earlier.count : 0);
    const isRefusal = error instanceof AcmeError;
    const retryAfterMs = isRefusal || error instanceof AuthorityAway ? error.retryAfterMs : 0;
    const at = Date.now();
    const retryAt = at + pauseAfter(count, isRefusal ? 'refused' : 'away', retryAfterMs);
    const failure = { directoryURL, count, message: messageOf(error), at, retryAt };
    if (this.#endsOrder(error)) await this.#save({ failure, order: undefined }, { [ORDER_KEY_ENTRY]: undefined });
    else await this.#save({ failure });
  }

  /**
   * The authority may already have issued the certificate, which is lost without the order's key.
   * So an order outlasts a refused call, unless the next try gets the same refusal.
   */
  #endsOrder(error: unknown): boolean {
    if (!(error instanceof AcmeError)) return false;
    const { order, failure: earlier } = this.#state;
    if (error instanceof OrderFailed || order?.url === undefined) return true;
    return !error.isTemporary && error.message === earlier?.message;
  }

  async #save(change: Partial<StoredState>, entries: Record<string, string | undefined> = {}): Promise<void> {
    const state = { ...this.#state, ...change };
    this.#stored = await this.#stored.update({ ...entries, [STATE_ENTRY]: JSON.stringify(state) });
    this.#state = state;
  }

  #checkWanted(): void {
    if (!this.#context.isWanted()) throw new Superseded();
  }
}

function httpChallengeOf({ challenges }: Authorization): Challenge | undefined {
  return challenges?.find(({ type }) => type === 'http-01');
}

/** An authority that cannot reach the host may keep trying. It then says why in the challenge (RFC 8555, section 8.2). */
function unfinished(value: Order | Authorization, retryAfterMs: number): AuthorityAway {
  const problem = 'challenges' in value ? httpChallengeOf(value)?.error : undefined;
  const cause = problem ? `; ${new AcmeError(problem).message}` : '';
  return new AuthorityAway(`the order is still ${value.status}${cause}`, retryAfterMs);
}

function isCertificateFor(host: string, chain: string, key: string): boolean {
  try {
    const leaf = new X509Certificate(chain);
    return leaf.checkHost(host) !== undefined && leaf.checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}
