// certificates/ gets and renews certificates by ACME. The compiler says which hosts want one, and serves what is stored.
// This file decides whose turn it is. Only the leader orders.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { ACCOUNT_KEY_ENTRY, ACCOUNT_SECRET, secretNameOf, STATE_ENTRY, stateOf, STORED_VERSION } from '../api/acme.ts';
import type { Secret } from '../api/snapshot.ts';
import type { AcmePlan, Authority } from '../compile/acme/plan.ts';
import { isServable } from '../compile/acme/standing.ts';
import { leafOf } from '../routing/leaf-certificate.ts';
import { messageOf, type Logger } from '../telemetry/log.ts';
import { Challenges } from './challenges.ts';
import { HostOrder, newKey } from './order.ts';
import { RenewalAdvice } from './renewal-advice.ts';
import { isDue, validityOf } from './schedule.ts';
import { StoreError, Superseded, type CertificateStore } from './store.ts';

/** Looking often needs no long timer, and bears a clock that jumps, as a Pi's does after its start. */
const REVIEW_MS = 1000;
const PARALLEL_HOSTS = 4;
const STORE_RETRY_MS = 5000;

export interface ManagerOptions {
  readonly store: CertificateStore;
  readonly isLeader: () => boolean;
  /** Gets, by host, the failures that could not be stored. */
  readonly onProblems: (problems: ReadonlyMap<string, string>) => void;
  readonly log: Logger;
}

export class CertificateManager {
  readonly #options: ManagerOptions;
  readonly #challenges: Challenges;
  readonly #advice = new RenewalAdvice();
  readonly #busy = new Set<string>();
  readonly #restsUntil = new Map<string, number>();
  #problems: ReadonlyMap<string, string> = new Map();
  #plan: AcmePlan | undefined;
  #timer: NodeJS.Timeout | undefined;
  #readingAccount: Promise<KeyObject> | undefined;

  constructor(options: ManagerOptions) {
    this.#options = options;
    this.#challenges = new Challenges(options.store);
  }

  follow(plan: AcmePlan): void {
    if (plan === this.#plan) return;
    this.#plan = plan;
    this.#advice.retain(plan.hosts);
    for (const host of this.#restsUntil.keys()) if (!plan.hosts.has(host)) this.#restsUntil.delete(host);
    for (const host of this.#problems.keys()) if (!plan.hosts.has(host)) this.#setProblem(host, undefined);
    this.#review();
  }

  /** Undefined at once for a host that has no ACME certificate, and later for a token that is not the gateway's. */
  responseTo(host: string, token: string): Promise<string | undefined> | undefined {
    const hosts = this.#plan?.hosts;
    return hosts?.has(host) ? this.#challenges.responseTo(host, token, hosts.get(host)) : undefined;
  }

  #review(): void {
    const { authority, hosts } = this.#plan as AcmePlan;
    clearTimeout(this.#timer);
    if (!authority || hosts.size === 0) return;
    this.#timer = setTimeout(() => this.#review(), REVIEW_MS).unref();
    if (!this.#options.isLeader()) {
      // Only the leader tries again, so here they would stay for good.
      for (const host of this.#problems.keys()) this.#setProblem(host, undefined);
      return;
    }

    const now = performance.now();
    const restEnd = (host: string): number => this.#restsUntil.get(host) ?? 0;
    const free = [...hosts.keys()].filter((host) => !this.#busy.has(host) && now >= restEnd(host));
    // The host that has waited longest comes first, so that those which are stuck cannot take every turn.
    for (const host of free.sort((one, other) => restEnd(one) - restEnd(other))) {
      if (this.#busy.size >= PARALLEL_HOSTS) break;
      const work = this.#startWork(host, hosts.get(host), authority);
      if (work) this.#track(host, work);
    }
  }

  /** Undefined if the host needs nothing now. */
  #startWork(host: string, secret: Secret | undefined, authority: Authority): Promise<void> | undefined {
    if (this.#problems.has(host) || this.#isDue(host, secret, authority)) return this.#order(host, authority);
    const leaf = leafOf(secret);
    if (leaf && this.#advice.isOutdated(host, leaf)) return this.#advice.refresh(host, leaf, authority);
    return this.#mayBeMended(secret) ? this.#order(host, authority) : undefined;
  }

  /** Whether to read the store again, to see if someone has restored or deleted what a host is stuck on. */
  #mayBeMended(secret: Secret | undefined): boolean {
    const state = stateOf(secret);
    if (typeof state === 'string') return true;
    return state.failure !== undefined && !this.#options.store.isWatched;
  }

  #isDue(host: string, secret: Secret | undefined, { directoryURL }: Authority): boolean {
    const state = stateOf(secret);
    // A certificate without its key is as good as none.
    const leaf = isServable(secret) ? leafOf(secret) : undefined;
    const suggestedAt = leaf && this.#advice.renewAt(host, leaf);
    const validity = leaf && validityOf(leaf);
    return typeof state !== 'string' && isDue({ state, validity, directoryURL, suggestedAt, now: Date.now() });
  }

  #track(host: string, work: Promise<void>): void {
    const finish = (problem: string | undefined): void => {
      this.#busy.delete(host);
      this.#restsUntil.set(host, performance.now() + (problem === undefined ? REVIEW_MS / 2 : STORE_RETRY_MS));
      this.#setProblem(host, problem);
    };
    this.#busy.add(host);
    work.then(
      () => finish(undefined),
      (error: unknown) => finish(error instanceof Superseded ? undefined : messageOf(error)),
    );
  }

  /** Orders if the store, read afresh, says that an order is due. */
  async #order(host: string, authority: Authority): Promise<void> {
    const { store, isLeader, log } = this.#options;
    // The watch may be behind, or refused. Only the store itself can say that there is no certificate.
    const stored = await store.read(secretNameOf(host));
    const state = stateOf(stored.secret);
    if (typeof state === 'string') throw new StoreError(state);
    if (!this.#isDue(host, stored.secret, authority)) return;

    // Hosts that start together share one read, so that they make only one account.
    this.#readingAccount ??= this.#accountKey().finally(() => (this.#readingAccount = undefined));
    const accountKey = await this.#readingAccount;
    const isWanted = (): boolean =>
      isLeader() &&
      this.#plan?.hosts.has(host) === true &&
      this.#plan.authority?.directoryURL === authority.directoryURL;
    const failure = await new HostOrder({ host, authority, accountKey, isWanted }, stored, state).run();
    if (!failure) return log.info({ host }, 'a certificate has been issued');
    log.warn(
      { host, retryAt: new Date(failure.retryAt).toISOString() },
      `cannot get a certificate: ${failure.message}`,
    );
  }

  /** It is stored before its first use. */
  async #accountKey(): Promise<KeyObject> {
    let stored = await this.#options.store.read(ACCOUNT_SECRET);
    if (!stored.secret) {
      stored = await stored.update({
        [STATE_ENTRY]: JSON.stringify({ version: STORED_VERSION }),
        [ACCOUNT_KEY_ENTRY]: newKey(),
      });
    }
    const state = stateOf(stored.secret);
    if (typeof state === 'string') throw new StoreError(state);
    try {
      return createPrivateKey(stored.secret?.get(ACCOUNT_KEY_ENTRY) ?? '');
    } catch {
      throw new StoreError(`${ACCOUNT_SECRET} has no readable key; restore it, or delete it`);
    }
  }

  #setProblem(host: string, problem: string | undefined): void {
    if (this.#problems.get(host) === problem) return;
    const problems = new Map(this.#problems);
    if (problem === undefined) problems.delete(host);
    else problems.set(host, problem);
    if (problem !== undefined) this.#options.log.warn({ host }, `cannot get a certificate: ${problem}`);
    this.#options.onProblems((this.#problems = problems));
  }
}
