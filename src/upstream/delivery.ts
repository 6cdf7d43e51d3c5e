// Takes one request to an upstream: chooses an endpoint, sends, and moves on or retries as the rules allow.
import { setTimeout as sleep } from 'node:timers/promises';
import { onBackend } from '../routing/rewrite.ts';
import type { Backend } from '../routing/table.ts';
import type { Answer, Interim } from '../http/answer.ts';
import { isBackendsFault, isBackendsStatus } from './blame.ts';
import { BreakerTickets } from './breaker-tickets.ts';
import { FailureHistory } from './failure-history.ts';
import { hostFor, type Outgoing } from './outgoing.ts';
import type { Outcome } from './health/breaker.ts';
import { wasNeverSent, type CallListener, type Failure, type RunningCall } from './connections/call.ts';
import type { ObservedTry, TryObserver } from './try-observer.ts';
import type { Choice, Chooser, Upstream, WeightedBackend } from './upstream.ts';
import type { Peer } from './peer.ts';
import { privateChoice, transportFor } from './private-connections.ts';
import { refusalFor, type Refusal } from './refusal.ts';

export type { Outgoing };

/** Gets exactly one of `onAnswer` and `onRefusal`, unless the delivery is closed first. */
export interface DeliveryListener {
  onInterim?(interim: Interim): void;
  onAnswer(answer: Answer): void;
  onRefusal(refusal: Refusal): void;
  readonly trace?: ((step: string) => void) | undefined;
  readonly spans?: TryObserver | undefined;
}

/** A request that cannot be sent twice avoids a connection that the backend may be about to close. */
const UNRESENDABLE_IDLE_MS = 1500;
const MAX_BACKOFF_FACTOR = 10;

export class Delivery implements CallListener, Chooser {
  current: WeightedBackend | undefined;
  avoided: ReadonlySet<Peer> | undefined;
  tries = 0;
  /** Some backend may have received the request. */
  wasSent = false;

  readonly #upstream: Upstream;
  readonly #request: Outgoing;
  readonly #listener: DeliveryListener;
  readonly #tickets: BreakerTickets;
  #choice: Choice | undefined;
  #running: RunningCall | undefined;
  #observed: ObservedTry | undefined;
  #startedAt = 0;
  #lastFailure: Failure | undefined;
  #answer: Answer | undefined;
  #closed = false;
  /** Made at the first failure. */
  #history: FailureHistory | undefined;

  constructor(upstream: Upstream, request: Outgoing, listener: DeliveryListener) {
    this.#upstream = upstream;
    this.#request = request;
    this.#listener = listener;
    this.#tickets = new BreakerTickets(upstream.policy.circuitBreaker);
  }

  get hashKey(): string | undefined {
    return this.#request.hashKey;
  }

  get affinity(): readonly string[] | undefined {
    return this.#request.affinity;
  }

  get pinned(): Backend | undefined {
    return this.#request.pinned;
  }

  mayUse(weighted: WeightedBackend): boolean {
    return weighted.state.breaker.admits || this.#tickets.has(weighted.state.breaker);
  }

  start(): void {
    if (this.#upstream.policy.retry.attempts + this.#upstream.policy.retry.sameEndpoint > 0) {
      this.#upstream.budget.noteRequest();
    }
    const lookups = this.#upstream.prepare(false);
    if (lookups.length === 0) this.#tryNext();
    else void this.#afterLookups(lookups);
  }

  /** Ends it wherever it is. A client that leaves is no failure of the backend. */
  close(): void {
    this.#closed = true;
    this.#endTry();
    // A body that has arrived whole, and that nobody has read, still draws on the memory budget.
    this.#answer?.discard();
    this.#settle('abandoned');
  }

  async #afterLookups(lookups: Promise<void>[]): Promise<void> {
    const { connect } = this.#upstream.policy.timeouts;
    await Promise.race([Promise.all(lookups), ...(connect > 0 ? [sleep(connect, undefined, { ref: false })] : [])]);
    this.#tryAfresh();
  }

  #tryAfresh(): void {
    if (this.#closed) return;
    for (const { state } of this.#upstream.backends) state.sync();
    this.#tryNext();
  }

  #choose(inRotation: boolean): Choice | undefined {
    const upstream = this.#upstream;
    const history = this.#history;
    if (!history) return upstream.choose(this, inRotation);
    for (const avoided of history.peersToAvoid()) {
      this.avoided = avoided;
      const choice = upstream.choose(this, inRotation);
      if (choice) return choice;
    }
    return undefined;
  }

  #tryNext(): void {
    const upstream = this.#upstream;
    this.avoided = this.#history?.ruledOut;
    const choice = privateChoice(this.#request, upstream, this) ?? this.#choose(true) ?? this.#choose(false);
    if (choice) return this.#send(choice);

    // A name may have moved since it was looked up.
    const history = (this.#history ??= new FailureHistory());
    const lookups = history.lookups++ === 0 ? upstream.prepare(true) : [];
    if (lookups.length > 0) void this.#afterLookups(lookups);
    else this.#giveUp();
  }

  #send(choice: Choice): void {
    const { weighted, endpoint, peer } = choice;
    const { backend } = weighted;
    const { policy } = this.#upstream;
    const { method, target, headers, body, statesLength, upgrade, privateConnections } = this.#request;
    this.#tickets.take(weighted.state.breaker, body !== undefined);

    this.tries++;
    this.current = weighted;
    this.#choice = choice;
    this.#startedAt = performance.now();
    this.#listener.trace?.(`try ${this.tries}: ${backend.name} at ${peer.name}`);
    peer.inFlight++;
    const transport = transportFor(this.#request, this.#upstream, choice);
    const usualIdleMs = this.#mayResend() || privateConnections?.areInUse ? Infinity : UNRESENDABLE_IDLE_MS;
    const maxIdleMs = this.#history?.hasMetDeadConnection ? 0 : usualIdleMs;
    const call = {
      method,
      target: onBackend(backend, target),
      host: hostFor(this.#request, policy, choice),
      headers,
      body,
      statesLength,
      upgrade,
      timeouts: policy.timeouts,
      maxIdleMs,
    };
    this.#observed = this.#listener.spans?.onTry({ call, peer, isSecure: !!endpoint.tls, number: this.tries });
    this.#running = transport.send(call, this);
  }

  onInterim(interim: Interim): void {
    this.#listener.onInterim?.(interim);
  }

  onAnswer(answer: Answer): void {
    const { weighted, endpoint, peer } = this.#choice as Choice;
    const { view, policy, budget } = this.#upstream;
    this.wasSent = true;
    this.#listener.trace?.(`try ${this.tries}: status ${answer.status}`);
    if (this.#observed) this.#observed.status = answer.status;
    peer.noteAnswer(view, this.#startedAt);

    const wantsRetry = policy.retry.statuses.includes(answer.status);
    if (wantsRetry && this.#retry()) return answer.discard();
    answer.failed = policy.circuitBreaker.statuses.includes(answer.status);
    if (this.#history?.retries && !wantsRetry && !answer.failed) budget.refund();

    const { name, source } = weighted.backend;
    const basePath = source.kind === 'url' ? source.basePath : '';
    answer.origin = { backend: name, basePath, endpoint: endpoint.name, address: peer.name };
    this.#answer = answer;
    if (!answer.failed) this.#settle('success');
    else this.#settle(isBackendsStatus(this.#request) ? 'failure' : 'abandoned');
    this.#listener.onAnswer(answer);
  }

  onFailure(failure: Failure): void {
    const { peer } = this.#choice as Choice;
    const history = (this.#history ??= new FailureHistory());
    this.#lastFailure = {
      ...failure,
      detail: failure.kind === 'malformed' ? failure.detail : `${peer.name}: ${failure.detail}`,
    };
    this.#listener.trace?.(`try ${this.tries}: ${failure.detail}`);
    if (this.#observed) this.#observed.failure = failure.kind;
    if (isBackendsFault(failure, this.#request)) peer.noteFailure(failure, this.#upstream.view);

    if (wasNeverSent(failure) && this.#request.body?.canResend !== false) {
      if (!history.noteUnsent(peer, failure)) return this.#giveUp();
      this.#endTry();
      return this.#tryAfresh();
    }
    this.wasSent = true;
    if (failure.kind === 'broken' && this.#mayResend() && history.resends++ === 0) {
      this.#endTry();
      history.noteTried(peer);
      return this.#tryAfresh();
    }
    if (failure.kind === 'clientStalled' || failure.kind === 'overloaded' || !this.#retry()) this.#giveUp();
  }

  /** A node without power says nothing at all. A request that may be sent again does not wait out its timeout there. */
  onSlow(): void {
    const choice = this.#choice;
    void choice?.peer.isSilent(this.#upstream.view).then((isSilent) => {
      const isWaiting = this.#choice === choice && !this.#answer;
      if (!isSilent || !isWaiting || !this.#mayResend() || this.#history?.resends) return;
      this.avoided = new Set([choice.peer, ...(this.#history?.ruledOut ?? [])]);
      if (this.#upstream.hasChoice(this)) this.onFailure({ kind: 'broken', detail: 'it has gone silent' });
    });
  }

  /** Starts another try after the backoff, if `retry` and the budget allow one. */
  #retry(): boolean {
    const choice = this.#choice as Choice;
    const { policy, budget } = this.#upstream;
    const { attempts, sameEndpoint, backoff } = policy.retry;
    const history = (this.#history ??= new FailureHistory());
    const stays = history.sameEndpoint < sameEndpoint;
    if (!this.#mayResend() || (!stays && history.attempts >= attempts) || !budget.take()) return false;

    this.#endTry();
    history.sameEndpoint = stays ? history.sameEndpoint + 1 : 0;
    if (!stays) history.attempts++;
    const delay = backoff * Math.min(2 ** history.retries++, MAX_BACKOFF_FACTOR) * (1 + Math.random() / 4);
    setTimeout(() => {
      if (this.#closed) return;
      if (stays) return this.#send(choice);
      history.noteRetry(choice.peer);
      this.#tryAfresh();
    }, delay);
    return true;
  }

  #mayResend(): boolean {
    const { method, body } = this.#request;
    const fits = !body || (body.canResend && (body.length ?? 0) <= body.resendLimit);
    return fits && this.#upstream.policy.retry.methods.includes(method);
  }

  #endTry(): void {
    this.#running?.abort(this);
    if (this.#choice) this.#choice.peer.inFlight--;
    this.#observed?.end();
    this.#running = this.#choice = this.#observed = undefined;
  }

  /** The outcome is the last backend's. Those that the request has left behind have failed it. */
  #settle(outcome: Outcome): void {
    this.#tickets.settle(this.current?.state.breaker, outcome, this.#isExcused() ? 'abandoned' : 'failure');
  }

  /** The last failure says nothing about the backend. */
  #isExcused(): boolean {
    return this.#lastFailure !== undefined && !isBackendsFault(this.#lastFailure, this.#request);
  }

  #giveUp(): void {
    this.#endTry();
    this.#settle(this.#isExcused() ? 'abandoned' : 'failure');
    this.#listener.onRefusal(refusalFor(this.#lastFailure, this.#upstream.eligible(this)));
  }
}
