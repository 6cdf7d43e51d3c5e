// One request, from the top of this file to the bottom: match, policies, action, answer, end.
import type { ErrorReason } from '../api/reasons.ts';
import { fixedAnswer } from '../policies/fixed-answer.ts';
import type { Outcome } from '../policies/policy.ts';
import { matchPreflight } from '../policies/preflight-route.ts';
import { AMBIGUOUS, matchRequest, type Match } from '../routing/match.ts';
import { MAX_FORWARD_HOPS, onBasePath, renderLocation, renderTarget, variablesOf } from '../routing/rewrite.ts';
import { withLine } from '../http/http1/syntax.ts';
import { memory } from '../http/memory-budget.ts';
import { keepSpecimen } from '../http/specimens.ts';
import { parseTarget } from '../http/target.ts';
import { CLIENT_LEFT } from '../telemetry/route-stats.ts';
import { Answer, type Interim } from '../http/answer.ts';
import { Delivery, type DeliveryListener } from '../upstream/delivery.ts';
import { OUT_OF_MEMORY, type Refusal } from '../upstream/refusal.ts';
import { logAccess } from './access-log.ts';
import { answerChallenge } from './acme-challenge.ts';
import type { Client, Malformed } from './client.ts';
import { ExchangeState } from './exchange-state.ts';
import { answerAsLastHop, isLooping } from './hops.ts';
import type { Plan } from './plans.ts';
import { recordRequest } from './recording.ts';
import { costOf, isServerWide, ORDINARY_COST } from './request-head.ts';

/** A route that has taken the request, or none, and the policies that go with that. */
interface Hop {
  readonly match: Match | undefined;
  readonly plan: Plan;
}

export class RunningExchange extends ExchangeState implements DeliveryListener {
  readonly #hops: Hop[] = [];
  /** From `request` on, each phase is entered once. A step that finds its phase over does nothing. */
  #phase: 'request' | 'answer' | 'sent' = 'request';
  #answer: Answer | undefined;
  readonly #cost = costOf(this.client);

  start(): void {
    const { client } = this;
    const isCostly = client.upgrade !== undefined || this.#cost > ORDINARY_COST;
    client.onClose(() => this.#end());
    client.connection.account.add(this.#cost);
    if (client.body) client.body.onMalformed = () => this.#onMalformedBody();
    try {
      if (this.problem !== undefined) this.#refuseMalformed(this.problem);
      else if (isServerWide(client.method, client.url)) this.#respond(Answer.of(204));
      else if (!this.gateway.isReady) this.#refuse('NotReady', 'The gateway has not loaded its routes yet.');
      else if (!memory.admits(isCostly ? 'costly request' : 'request'))
        this.#refuse(OUT_OF_MEMORY.reason, OUT_OF_MEMORY.message);
      else this.#routeUnlessChallenge();
    } catch (error) {
      this.#crash(error);
    }
  }

  #refuseMalformed(problem: string): void {
    this.noteCause(withLine(problem, this.client.malformed?.line));
    this.#refuse('BadRequest', problem);
  }

  #onMalformedBody(): void {
    const { message, line } = this.client.malformed as Malformed;
    this.noteCause(withLine(message, line));
    this.interrupt(this.error('BadRequest', message));
  }

  // 1. Match.

  #routeUnlessChallenge(): void {
    const challenge = answerChallenge(this.gateway.challenges, this);
    if (!challenge) return this.#route();
    this.#then('request', challenge, (answer) => (answer ? this.#respond(answer) : this.#route()));
  }

  #route(): void {
    const match = matchPreflight(this.table, this) ?? matchRequest(this.table, this);
    if (!match.route) return this.#refuse(match.reason, match.message);

    this.trace?.(`matched ${match.route.id}`);
    const plan = this.gateway.plans.of(match.route, this.table.settings);
    this.enter(match);
    this.#hops.push({ match, plan });
    if (!isLooping(this.headers)) return this.#runBefore(match, plan, 0);
    plan.hints?.noteLoop(this);
    this.#refuse('LoopDetected', 'The request keeps coming back to the gateway.');
  }

  // 2. The route's policies, any of which may answer.

  #runBefore(match: Match, plan: Plan, index: number): void {
    const step = plan.before[index];
    if (!step) return this.#act(match);

    const [name, policy] = step;
    this.#then('request', policy.onRequest?.(this, match), (answer) => {
      this.trace?.(`${name}: ${answer ? 'answered' : 'passed'}`);
      if (answer) this.#respond(answer);
      else this.#runBefore(match, plan, index + 1);
    });
  }

  // 3. The route's action.

  #act(match: Match): void {
    const { action } = match.route;
    switch (action.kind) {
      case 'backends':
        return this.#deliver(match);
      case 'respond':
        return this.#respond(fixedAnswer(action, variablesOf(this, match)));
      case 'redirect':
        return this.#respond(Answer.of(action.status, ['Location', renderLocation(action.location, this, match)]));
      case 'forward':
        return this.#forward(action.path, match);
      case 'invalid':
        return this.#refuse('InvalidRoute', 'The route is faulty. Its status says why.');
    }
  }

  #forward(template: string, match: Match): void {
    if (this.#hops.length > MAX_FORWARD_HOPS)
      return this.#refuse('InvalidRoute', 'The request is forwarded too often.');
    const next = renderTarget(template, this, match);
    const target = next === undefined ? AMBIGUOUS.message : parseTarget(onBasePath('', next));
    if (typeof target === 'string') return this.#refuse('BadRequest', target);
    this.target = target;
    this.#route();
  }

  #deliver({ route }: Match): void {
    const own = answerAsLastHop(this.client);
    if (own) return this.#respond(own);
    const request = this.outgoing();
    if (!request) return this.#refuse(AMBIGUOUS.reason, AMBIGUOUS.message);
    this.delivery = new Delivery(this.gateway.shared.upstreams.of(route, 'backends'), request, this);
    this.delivery.start();
  }

  onInterim(interim: Interim): void {
    if (this.#phase !== 'request') return;
    this.screenInterim(interim);
    this.client.sendInterim(interim);
  }

  onAnswer(answer: Answer): void {
    try {
      this.#hops.at(-1)?.plan.hints?.noteResponse(this, answer);
      this.gateway.shared.staleStore.noteChange(this, answer);
      this.screen(answer);
      this.#respond(answer);
    } catch (error) {
      this.#crash(error);
    }
  }

  onRefusal(refusal: Refusal): void {
    const answer = this.refused(refusal);
    answer.failed = true;
    this.onAnswer(answer);
  }

  interrupt(answer: Answer): void {
    this.stopCalls();
    if (this.#phase === 'request') this.#respond(answer);
    else if (this.#phase === 'answer') this.#send(answer);
    else if (typeof this.#answer?.body !== 'string') this.client.abort();
  }

  #refuse(reason: ErrorReason, message: string): void {
    if (this.#hops.length === 0)
      this.#hops.push({ match: undefined, plan: this.gateway.plans.unrouted(this.table.settings) });
    this.#respond(this.error(reason, message));
  }

  // 4. The policies again, from the last route's innermost outwards. Any may replace the answer.

  #respond(answer: Answer): void {
    this.#phase = 'answer';
    this.#runAfter(answer, this.#hops.length - 1, 0);
  }

  #runAfter(answer: Answer, hopIndex: number, index: number): void {
    this.#answer = answer;
    if (hopIndex < 0) return this.#send(answer);
    const { plan, match } = this.#hops[hopIndex] as Hop;
    const policy = plan.after[index];
    if (!policy) return this.#runAfter(answer, hopIndex - 1, 0);
    this.#then('answer', policy.onAnswer?.(this, answer, match), (other) =>
      this.#runAfter(other ?? answer, hopIndex, index + 1),
    );
  }

  // 5. The answer leaves.

  #send(answer: Answer): void {
    this.#phase = 'sent';
    this.#answer = answer;
    this.stamp(answer);
    if (answer.tunnel) this.gateway.noteTunnel(this);
    this.client.send(answer);
  }

  // 6. The end, which every request reaches, whether it was answered or its client left.

  #end(): void {
    const answer = this.#phase === 'sent' ? this.#answer : undefined;
    const { client, gateway, delivery } = this;
    if (this.logFields?.cause === undefined) this.noteCause(client.cause ?? answer?.whyCut);
    this.#answer?.discard();
    this.release();
    client.connection.account.remove(this.#cost);

    const status = answer?.status ?? CLIENT_LEFT;
    const milliseconds = performance.now() - this.startedAt;
    const stats = this.#hops.at(-1)?.plan.stats ?? gateway.plans.unroutedStats;
    stats.record(status, milliseconds / 1000, client.body?.bytesRead ?? 0, client.bytesSent);
    if (delivery && delivery.tries > 1) stats.retries += delivery.tries - 1;
    this.spans?.end(answer);
    if (gateway.accessLog) logAccess(gateway.accessLog, this, answer, status, milliseconds);
    recordRequest(gateway.requests, this, answer, status, milliseconds);
    gateway.noteEnd();
    if (answer && this.table === gateway.table) keepSpecimen(kindOf(client, answer), this);
  }

  /** Goes on with a policy's outcome, now or when it has settled, unless the request has moved on meanwhile. */
  #then(phase: 'request' | 'answer', outcome: Outcome, next: (answer: Answer | undefined) => void): void {
    if (!(outcome instanceof Promise)) return next(outcome);
    outcome
      .then((answer) => (this.#phase === phase && !this.isOver ? next(answer) : answer?.discard()))
      .catch((error: unknown) => this.#crash(error));
  }

  /** A fault in the gateway's own code costs this request, and never lets it through. */
  #crash(error: unknown): void {
    this.gateway.shared.log.error({ err: error, requestId: this.id }, 'a request has failed inside the gateway');
    this.stopCalls();
    if (this.#phase === 'sent') this.client.abort();
    else if (!this.isOver) this.#send(this.error('InvalidRoute', 'The gateway could not handle this request.'));
  }
}

/** A number that differs for requests that are made of different classes. */
function kindOf({ protocol, connection, body }: Client, answer: Answer): number {
  const isStreamed = typeof answer.body !== 'string';
  return (protocol === 'HTTP/2' ? 1 : 0) + (connection.secure ? 2 : 0) + (body ? 4 : 0) + (isStreamed ? 8 : 0);
}
