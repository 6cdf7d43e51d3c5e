// One request to one address: the contract between a delivery and the HTTP/1.1 and HTTP/2 transports.
import type { Policy } from '../../api/policy.ts';
import type { HeaderList } from '../../http/header-list.ts';
import type { Answer, Interim } from '../../http/answer.ts';
import type { RequestBody } from '../../http/request-body.ts';

export interface Call {
  readonly method: string;
  readonly target: string;
  readonly host: string;
  /** Without Host and the framing headers. */
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  /** Without a body: whether to say `Content-Length: 0`. */
  readonly statesLength?: boolean | undefined;
  /** The protocols to ask for in an Upgrade header. */
  readonly upgrade?: string | undefined;
  readonly timeouts: Policy['timeouts'];
  /** How long a pooled connection may have been idle, and still be used. */
  readonly maxIdleMs: number;
}

export type FailureKind =
  /** The address refuses connections, or cannot be reached. */
  | 'refused'
  | 'connectTimeout'
  /** TLS failed, or this machine could not open a socket. */
  | 'unconnected'
  /** The connection, or the stream, turned out to be closed before the request went in. */
  | 'stale'
  /** The connection ended before any byte of the answer. */
  | 'broken'
  | 'malformed'
  /** An HTTP/2 backend does not take a request of this form. */
  | 'rejected'
  | 'timeout'
  /** The client stopped sending its body. */
  | 'clientStalled'
  /** The gateway ran out of memory. */
  | 'overloaded';

export interface Failure {
  readonly kind: FailureKind;
  /** For the log: it may name internal addresses. */
  readonly detail: string;
  /** For the log: the start of the line at fault, in a malformed response. */
  readonly line?: string | undefined;
}

export function wasNeverSent({ kind }: Failure): boolean {
  return kind === 'refused' || kind === 'connectTimeout' || kind === 'unconnected' || kind === 'stale';
}

/** Gets exactly one of `onAnswer` and `onFailure`, and never before `send` has returned. */
export interface CallListener {
  /** Any number of times, before either. */
  onInterim?(interim: Interim): void;
  onAnswer(answer: Answer): void;
  onFailure(failure: Failure): void;
  /** The answer is taking its time. Called again at growing intervals. */
  onSlow(): void;
}

export interface RunningCall {
  /** Does nothing once the listener's call has ended. */
  abort(listener: CallListener): void;
}

export interface Transport {
  send(call: Call, listener: CallListener): RunningCall;
  closeIdle(): void;
  /** Closes connections now if they are idle, and the others when their calls end. */
  retire(): void;
}
