// An issuer's published keys: cached, followed through rotation, and fetched at a bounded rate.
import type { JSONWebKeySet } from 'jose';
import { decodeText } from '../../api/text.ts';
import { HeaderList } from '../../http/header-list.ts';
import { messageOf, type Logger } from '../../telemetry/log.ts';
import { fetchWhole } from '../../upstream/fetch-whole.ts';
import type { Upstream } from '../../upstream/upstream.ts';
import { keysFromSet, type KeySet } from './verify-token.ts';

const FRESH_MS = 5 * 60_000;
/** However many tokens name unknown keys, the issuer is asked no more often than this. */
const COOLDOWN_MS = 5000;
const FIRST_COOLDOWN_MS = 1000;

export class RemoteKeys {
  /** The last keys that could be fetched. They stay while the issuer is away. */
  keys: KeySet | undefined;
  #text: string | undefined;
  #fetchedAt = -Infinity;
  #triedAt = -Infinity;
  #fetching: Promise<void> | undefined;

  constructor(
    readonly url: URL,
    readonly log: Logger,
  ) {}

  get isOld(): boolean {
    return performance.now() - this.#fetchedAt > FRESH_MS;
  }

  /** Never rejects. Does nothing during the cooldown. */
  async refresh(upstream: Upstream): Promise<void> {
    const isDue = performance.now() - this.#triedAt > (this.keys ? COOLDOWN_MS : FIRST_COOLDOWN_MS);
    if (isDue) this.#fetching ??= this.#fetch(upstream);
    await this.#fetching;
  }

  async #fetch(upstream: Upstream): Promise<void> {
    try {
      const text = await this.#download(upstream);
      // The same keys stay the same object, by which verified tokens are remembered.
      if (text !== this.#text) this.keys = await keysFromSet(parse(text));
      this.#text = text;
      this.#fetchedAt = performance.now();
    } catch (error) {
      this.log.warn({ url: this.url.origin + this.url.pathname }, `cannot fetch a JWKS: ${messageOf(error)}`);
    }
    this.#triedAt = performance.now();
    this.#fetching = undefined;
  }

  async #download(upstream: Upstream): Promise<string> {
    const headers = new HeaderList(['Accept', 'application/json', 'User-Agent', 'sluice']);
    const request = { method: 'GET', target: this.url.search, authority: this.url.host, headers };
    const { status, body } = await fetchWhole(upstream, request);
    if (status !== 200) throw new Error(`the status is ${status}`);
    return decodeText(body) ?? body.toString();
  }
}

function parse(text: string): JSONWebKeySet {
  try {
    return JSON.parse(text) as JSONWebKeySet;
  } catch {
    throw new Error('the answer is not JSON');
  }
}
