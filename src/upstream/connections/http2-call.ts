// One call as a stream of an HTTP/2 connection.
import { Answer, isBodiless } from '../../http/answer.ts';
import { BodyStream } from '../../http/body-stream.ts';
import { HOP_BY_HOP, type HeaderList } from '../../http/header-list.ts';
import { ERROR } from '../../http/http2/frames.ts';
import type { Head } from '../../http/http2/head.ts';
import type { HpackEncoder } from '../../http/http2/hpack/encoder.ts';
import { sizeOfField } from '../../http/http2/hpack/static-table.ts';
import type { Stream, StreamBreak, StreamListener } from '../../http/http2/stream.ts';
import type { BodySink } from '../../http/request-body.ts';
import { CallClock, type ClockOwner } from './call-clock.ts';
import type { Call, CallListener, FailureKind, RunningCall } from './call.ts';

/** Every server takes a head of this size. At a larger one, some close the whole connection. */
const USUAL_HEAD_SIZE = 8 * 1024;
const USUAL_HEADER_COUNT = 90;
/** What the four pseudo-headers, TE and Content-Length count for, beside the method, target and host. */
const OWN_FIELDS_SIZE = 6 * 32 + 72;
const MAX_INTERIM_RESPONSES = 16;
/** How long a healthy connection may take to answer a probe. */
const PROBE_PATIENCE_MS = 500;
/** With these a server says that it does not like the request, and not that it has failed. */
const REJECTIONS: readonly number[] = [
  ERROR.PROTOCOL_ERROR,
  ERROR.FRAME_SIZE_ERROR,
  ERROR.ENHANCE_YOUR_CALM,
  ERROR.HTTP_1_1_REQUIRED,
];

/** What a call needs of its connection. */
export interface CallCarrier {
  readonly encoder: HpackEncoder;
  /** How often the connection has been read. */
  readonly reads: number;
  /** The backend's SETTINGS_MAX_HEADER_LIST_SIZE. */
  readonly maxHeadSize: number;
  newStream(): Stream;
  probe(patienceMs: number): void;
  release(call: Http2Call, wasReset: boolean): void;
}

export class Http2Call implements RunningCall, ClockOwner, BodySink, StreamListener {
  carrier!: CallCarrier;
  /** Its head could make a backend close the connection, so it shares none. */
  readonly isUnusual: boolean;

  readonly #call: Call;
  readonly #listener: CallListener;
  readonly #scheme: string;
  readonly #headSize: number;
  readonly #clock = new CallClock(this);
  #stream: Stream | undefined;
  #answer: Answer | undefined;
  #body: BodyStream | undefined;
  #interimCount = 0;
  #readsWhenLastHeard = 0;
  #isUploading = false;
  #hasEnded = false;

  constructor(call: Call, listener: CallListener, scheme: string) {
    const { method, target, host, headers } = call;
    this.#call = call;
    this.#listener = listener;
    this.#scheme = scheme;
    this.#headSize = sizeOfHeaders(headers) + method.length + target.length + host.length + OWN_FIELDS_SIZE;
    this.isUnusual = this.#headSize > USUAL_HEAD_SIZE || headers.keys.length > USUAL_HEADER_COUNT;
  }

  get connectTimeoutMs(): number {
    return this.#call.timeouts.connect;
  }

  /** Undefined until it has been started. */
  get streamId(): number | undefined {
    return this.#stream?.id;
  }

  // The request.

  start(): void {
    const { method, target, host, headers, body, timeouts } = this.#call;
    const { encoder, maxHeadSize } = this.carrier;
    if (this.#headSize > maxHeadSize) {
      return this.fail('rejected', `the head is larger than the ${maxHeadSize} bytes that the backend takes`);
    }
    const stream = (this.#stream = this.carrier.newStream());
    stream.listener = this;
    this.#readsWhenLastHeard = this.carrier.reads;
    encoder.begin();
    encoder.add(':method', method);
    encoder.add(':scheme', this.#scheme);
    encoder.add(':authority', host);
    encoder.add(':path', target);
    encoder.add('te', 'trailers');
    if (body?.length !== undefined) encoder.add('content-length', String(body.length));
    else if (!body && this.#call.statesLength) encoder.add('content-length', '0');
    stream.sendHead(headers, !body);
    if (!body) return this.#clock.awaitAnswer(timeouts);

    this.#isUploading = true;
    this.#clock.allow(timeouts.idle);
    body.sendTo(this);
  }

  write(chunk: Buffer): boolean {
    this.#clock.allow(this.#call.timeouts.idle);
    return this.#stream?.write(chunk) ?? false;
  }

  end(trailers: HeaderList | undefined): void {
    // It is too late to move to a connection of its own.
    if (trailers && sizeOfHeaders(trailers) > Math.min(USUAL_HEAD_SIZE, this.carrier.maxHeadSize)) {
      return this.fail('rejected', 'the trailers are too large for a shared connection');
    }
    this.#isUploading = false;
    this.#stream?.end(trailers);
    if (!this.#answer) this.#clock.awaitAnswer(this.#call.timeouts);
  }

  onDrain(): void {
    this.#clock.allow(this.#call.timeouts.idle);
    this.#call.body?.resume(this);
  }

  // The response.

  onHead(head: Head, endsStream: boolean): void {
    const stream = this.#stream as Stream;
    const problem = head.problemAsResponse();
    if (problem !== undefined) return stream.fail(ERROR.PROTOCOL_ERROR, problem);
    const { headers, length } = head;
    const status = Number(head.status);
    headers.removeWhere((key) => HOP_BY_HOP.has(key));
    if (status < 200) return this.#onInterim(stream, status, headers, endsStream);

    const answer = (this.#answer = new Answer(status, headers, '', length));
    stream.expectBody(isBodiless(status, this.#call.method) ? undefined : length);
    // gRPC reports many errors as a head that also ends the stream, and it has to stay that way.
    if (endsStream) return stream.receiveEnd(undefined);

    answer.isArriving = true;
    answer.body = this.#body = new BodyStream(
      () => stream.resume(),
      () => this.abort(),
    );
    this.#clock.allow(this.#call.timeouts.idle);
    this.#listener.onAnswer(answer);
  }

  #onInterim(stream: Stream, status: number, headers: HeaderList, endsStream: boolean): void {
    if (endsStream) stream.fail(ERROR.PROTOCOL_ERROR, 'it ends with an interim response');
    else if (++this.#interimCount > MAX_INTERIM_RESPONSES)
      stream.fail(ERROR.CANCEL, 'it has too many interim responses');
    else if (status !== 100) this.#listener.onInterim?.({ status, headers });
  }

  onData(bytes: Buffer): boolean {
    this.#clock.allow(this.#call.timeouts.idle);
    this.#readsWhenLastHeard = this.carrier.reads;
    return this.#body?.pushBorrowed(bytes) ?? true;
  }

  onEnd(trailers: HeaderList | undefined): void {
    const answer = this.#answer;
    if (!answer || !this.#finish()) return;
    answer.trailers = trailers;
    if (this.#body) this.#body.push(null);
    else this.#listener.onAnswer(answer);
  }

  // What can go wrong.

  onBreak({ by, code, detail }: StreamBreak): void {
    if (by === 'violation') this.fail('malformed', detail);
    else if (by === 'peer' && code === ERROR.REFUSED_STREAM) this.fail('stale', 'the backend refused the stream');
    else this.fail(by === 'peer' && REJECTIONS.includes(code) ? 'rejected' : 'broken', detail);
  }

  onSlow(): void {
    this.#probeIfSilent(PROBE_PATIENCE_MS);
    this.#listener.onSlow();
  }

  onTimeout(waiting: boolean): void {
    const { response, idle } = this.#call.timeouts;
    const isClientsFault = this.#isUploading && !this.#stream?.hasUnsent;
    this.carrier.probe(0);
    if (waiting) this.fail('timeout', `no answer within ${response} ms`);
    else this.fail(isClientsFault ? 'clientStalled' : 'timeout', `the body stalled for ${idle} ms`);
  }

  abort(): void {
    if (this.#hasEnded) return;
    // Clients that give up early must not keep a dead connection from being noticed.
    if (this.#stream) this.#probeIfSilent(PROBE_PATIENCE_MS);
    this.#finish();
    this.#body?.destroy(new Error('the call was abandoned'));
  }

  /** Before the response has begun the listener hears of it. Afterwards the body breaks. */
  fail(kind: FailureKind, detail: string): void {
    if (!this.#finish(kind === 'rejected')) return;
    if (this.#body) this.#body.destroy(new Error(detail));
    else this.#listener.onFailure({ kind, detail });
  }

  #probeIfSilent(patienceMs: number): void {
    const { carrier } = this;
    if (carrier.reads === this.#readsWhenLastHeard) carrier.probe(patienceMs);
    this.#readsWhenLastHeard = carrier.reads;
  }

  /** False if the call had ended already. A stream that is not whole is reset, so a cut body never looks whole. */
  #finish(wasRejected = false): boolean {
    if (this.#hasEnded) return false;
    this.#hasEnded = true;
    if (this.#answer) this.#answer.isArriving = false;
    this.#clock.stop();
    this.#call.body?.detach(this);
    const hasReset = this.#stream?.reset(ERROR.CANCEL) ?? false;
    this.carrier.release(this, hasReset || wasRejected);
    return true;
  }
}

function sizeOfHeaders({ raw }: HeaderList): number {
  let size = 0;
  for (let index = 0; index < raw.length; index += 2)
    size += sizeOfField(raw[index] as string, raw[index + 1] as string);
  return size;
}
