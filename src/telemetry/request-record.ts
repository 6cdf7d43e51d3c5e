// The latest requests, for `sluice tail`, `sluice status` and the dashboard. It is bounded, and holds no query or header.
// Failures are always kept. Other requests are kept only while someone asks for them.
import { LRUCache } from 'lru-cache';
import type { RecordedRequest } from './recorded-request.ts';

const RECORD_LIMITS = { requests: 2048, failuresOfRoute: 10, failingRoutes: 200, watchMs: 10_000 };

export class RequestRecord {
  /** Whether someone has asked for live requests lately. */
  isWatched = false;
  #sequence = 0;
  /** A ring: a request's place follows from its sequence number. */
  #latest: (RecordedRequest | undefined)[] = [];
  #watchEnd: NodeJS.Timeout | undefined;
  readonly #failures = new LRUCache<string, RecordedRequest[]>({ max: RECORD_LIMITS.failingRoutes });
  /** By the version of a route: its last request, if the gateway failed it with a 5xx. */
  readonly #standingFailures = new WeakMap<object, RecordedRequest>();

  get sequence(): number {
    return this.#sequence;
  }

  add(fields: Omit<RecordedRequest, 'sequence'>, route: object | undefined): void {
    const request = { sequence: ++this.#sequence, ...fields };
    if (this.isWatched) this.#latest[request.sequence % RECORD_LIMITS.requests] = request;
    if (request.status < 400) return;

    const key = request.route ?? '';
    const failures = this.#failures.get(key) ?? [];
    if (failures.push(request) > RECORD_LIMITS.failuresOfRoute) failures.shift();
    if (failures.length === 1) this.#failures.set(key, failures);
    if (route && request.status >= 500 && request.reason !== undefined) this.#standingFailures.set(route, request);
  }

  /** The route's backend has answered, so an earlier failure no longer says how the route is. */
  noteServed(route: object): void {
    this.#standingFailures.delete(route);
  }

  standingFailureOf(route: object): RecordedRequest | undefined {
    return this.#standingFailures.get(route);
  }

  /** Requests with a status of 400 or more, newest first. Without an id, those of all routes and of none. */
  failuresOf(routeId?: string): RecordedRequest[] {
    const found = routeId === undefined ? [...this.#failures.values()].flat() : (this.#failures.peek(routeId) ?? []);
    return [...found].sort((one, other) => other.sequence - one.sequence);
  }

  /** The requests after a sequence number, oldest first. Asking keeps the recording on for a while. */
  watch(after: number): { requests: RecordedRequest[]; missed: number } {
    this.isWatched = true;
    clearTimeout(this.#watchEnd);
    this.#watchEnd = setTimeout(() => this.#stopWatching(), RECORD_LIMITS.watchMs).unref();

    const kept = this.#latest.filter((request) => request !== undefined && request.sequence > after);
    const requests = (kept as RecordedRequest[]).sort((one, other) => one.sequence - other.sequence);
    return { requests, missed: Math.max(0, this.#sequence - after - requests.length) };
  }

  #stopWatching(): void {
    this.isWatched = false;
    this.#latest = [];
  }
}
