// One HTTP/1.1 connection to a backend, carrying one call at a time.
import type { Socket } from 'node:net';
import { isBodiless, type Answer } from '../../http/answer.ts';
import { BodyStream } from '../../http/body-stream.ts';
import type { HeaderList } from '../../http/header-list.ts';
import { sendChunk, writeLastChunk } from '../../http/http1/chunks.ts';
import { ResponseParser, type ResponseHead } from '../../http/http1/response-parser.ts';
import { MalformedMessage } from '../../http/http1/syntax.ts';
import { namesWebSocket } from '../../http/http1/upgrade.ts';
import { memory, socketCost, type Holder } from '../../http/memory-budget.ts';
import type { BodySink, RequestBody } from '../../http/request-body.ts';
import { SocketWriter, type WriterOwner } from '../../http/socket-writer.ts';
import { keepSpecimen } from '../../http/specimens.ts';
import { flushSoon, type Flushable } from '../../http/write-batch.ts';
import { CallClock, type ClockOwner } from './call-clock.ts';
import type { Call, CallListener, Failure, FailureKind, RunningCall } from './call.ts';
import { dial, outliveWriteErrors, type Address, type TLSSettings } from './dial.ts';
import { answerOf, idleLimitOf, mayLeaveBytesUnread, requestHead } from './http1-call.ts';
import { Http1Tunnel } from './http1-tunnel.ts';

/** All connections read into this. Its bytes must be copied before the read callback returns. */
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);
/** For connections that are opened while memory is tight. A client that does not read leaves one read waiting. */
const SMALL_READ_BUFFER = READ_BUFFER.subarray(0, 16 * 1024);
const ONE_WRITE_BYTES = 8 * 1024;

export interface ConnectionOwner {
  /** False if there is no room for it. */
  takeBack(connection: Http1Connection): boolean;
  forget(connection: Http1Connection): void;
}

export class Http1Connection implements RunningCall, ClockOwner, BodySink, Flushable, WriterOwner, Holder {
  idleSince = 0;
  readonly #owner: ConnectionOwner;
  readonly #socket: Socket;
  readonly #writer: SocketWriter;
  readonly #account = memory.open(this);
  readonly #parser = new ResponseParser(this.#account);
  readonly #clock = new CallClock(this);
  #call: Call | undefined;
  #listener: CallListener | undefined;
  /** The response whose body is being streamed. */
  #streaming: { readonly answer: Answer; readonly body: BodyStream } | undefined;
  #tunnel: Http1Tunnel | undefined;
  #isConnected = false;
  #isSent = false;
  #isUploading = false;
  #isPaused = false;
  /** Some byte of a response to this call has arrived. */
  #hasHeard = false;
  #keepAlive: string | undefined;
  #idleLimit = idleLimitOf(undefined);

  constructor(owner: ConnectionOwner, address: Address, tls: TLSSettings | undefined, timeoutMs: number) {
    const buffer = memory.isTight ? SMALL_READ_BUFFER : READ_BUFFER;
    const onread = { buffer, callback: (length: number) => this.#onBytes(length) };
    this.#owner = owner;
    this.#socket = dial(address, { tls, timeoutMs, onread }, (failure) => this.#onDialed(failure));
    this.#socket.on('end', () => this.#onClosed(true));
    this.#socket.on('close', () => this.#onClosed(false));
    this.#writer = new SocketWriter(this.#socket, this.#account, this);
    this.#account.add(socketCost(tls !== undefined));
  }

  get isSpare(): boolean {
    return !this.#call;
  }

  evict(): void {
    this.#fail('overloaded', 'memory has run out');
  }

  start(call: Call, listener: CallListener): this {
    this.#call = call;
    this.#listener = listener;
    this.#parser.expect(call.method, call.upgrade);
    this.#isSent = this.#hasHeard = false;
    if (this.#isConnected) flushSoon(this);
    return this;
  }

  abort(listener: CallListener): void {
    if (this.#listener === listener) this.close();
  }

  close(cause = 'the call was abandoned'): void {
    const body = this.#streaming?.body;
    this.#endCall();
    this.#clock.stop();
    this.#owner.forget(this);
    this.#socket.destroy();
    this.#account.close();
    keepSpecimen('backend connection', this);
    body?.destroy(new Error(cause));
    this.#tunnel?.noteClose();
  }

  #onDialed(failure: Failure | undefined): void {
    if (failure) return this.#fail(failure.kind, failure.detail);
    this.#isConnected = true;
    this.flush();
  }

  // The request.

  /** Sends the head, with what has arrived of the body. */
  flush(): void {
    const call = this.#call;
    if (!call) return;
    this.#writer.writeText(requestHead(call));
    if (call.body) this.#startUpload(call, call.body);
    else this.#clock.awaitAnswer(call.timeouts);
    // A watcher of the body may have ended the call.
    if (this.#call !== call) return;
    this.#writer.flush();
    if (this.#socket.errored) return this.#fail('stale', 'the connection was already closed');
    this.#isSent = true;
  }

  #startUpload({ timeouts }: Call, body: RequestBody): void {
    // A small body that has arrived leaves in one write with the head, so a failure means that nothing was sent.
    const isOneWrite = body.hasArrived && (body.length ?? Infinity) <= ONE_WRITE_BYTES;
    if (!isOneWrite) {
      outliveWriteErrors(this.#socket);
      this.#clock.allow(timeouts.idle);
    }
    this.#isUploading = true;
    body.sendTo(this);
  }

  write(chunk: Buffer): boolean {
    const call = this.#call as Call;
    this.#clock.allow(this.#tunnel ? 0 : call.timeouts.idle);
    return call.body?.length === undefined ? sendChunk(this.#writer, chunk) : this.#writer.send(chunk);
  }

  end(trailers: HeaderList | undefined): void {
    const call = this.#call;
    if (!call) return;
    if (call.body?.length === undefined) writeLastChunk(this.#writer, trailers);
    if (this.#isSent) this.#writer.flush();
    this.#isUploading = false;
    if (!this.#streaming) this.#clock.awaitAnswer(call.timeouts);
  }

  onDrain(): void {
    if (this.#isUploading) this.#call?.body?.resume(this);
    else this.#tunnel?.onDrain();
  }

  // The response.

  /** False stops the reading. */
  #onBytes(length: number): boolean {
    const call = this.#call;
    if (!call || !this.#isSent) {
      this.#fail('stale', 'the backend spoke out of turn');
      return false;
    }
    this.#hasHeard = true;
    const stop = this.#parse(call, length);
    const { head, isDone } = this.#parser;
    if (this.#call !== call || !head) return true;
    if (isDone && !this.#streaming) this.#deliverWhole(head, call, stop < length);
    else this.#deliverPart(head, call, stop < length);
    return !this.#isPaused;
  }

  /** Passes interim responses on, and gives the offset at which the parser has stopped. */
  #parse(call: Call, length: number): number {
    const parser = this.#parser;
    try {
      let stop = parser.feed(READ_BUFFER, 0, length);
      while (parser.isDone && parser.head && parser.head.status < 200 && this.#call === call) {
        // The gateway has sent its own 100 Continue.
        if (parser.head.status !== 100) this.#listener?.onInterim?.(parser.head);
        parser.reset();
        stop = parser.feed(READ_BUFFER, stop, length);
      }
      return stop;
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      this.#fail('malformed', error.message, error.line);
      return length;
    }
  }

  #deliverWhole(head: ResponseHead, call: Call, hasSurplus: boolean): void {
    const { bodyStart, bodyEnd, trailers } = this.#parser;
    const body = READ_BUFFER.toString('latin1', bodyStart, bodyEnd);
    const length = trailers || isBodiless(head.status, call.method) ? head.length : body.length;
    const answer = answerOf(head, body, length);
    answer.trailers = trailers;

    const listener = this.#listener;
    this.#release(head, call, hasSurplus);
    listener?.onAnswer(answer);
  }

  /** The listener gets the head before the first bytes are pushed, so that it can take those without a copy too. */
  #deliverPart(head: ResponseHead, call: Call, hasSurplus: boolean): void {
    const { bodyStart, bodyEnd, isDone, trailers } = this.#parser;
    const isFirst = !this.#streaming;
    const { answer, body } = (this.#streaming ??= this.#openStream(head));
    this.#clock.allow(answer.tunnel ? 0 : call.timeouts.idle);
    if (isFirst) this.#listener?.onAnswer(answer);
    // The listener may have discarded the response, and so may a reader from within the push.
    if (this.#call !== call) return;
    // TLS still delivers records after a pause. Only `#resume` may end it, since that also starts the socket again.
    if (bodyEnd > bodyStart && !body.pushBorrowed(READ_BUFFER.subarray(bodyStart, bodyEnd))) this.#isPaused = true;
    if (this.#call !== call || !isDone) return;

    answer.trailers = trailers;
    this.#release(head, call, hasSurplus);
    body.push(null);
  }

  #openStream(head: ResponseHead): { answer: Answer; body: BodyStream } {
    const isCurrent = (): boolean => this.#streaming?.body === body;
    const body = new BodyStream(
      () => isCurrent() && this.#resume(),
      () => isCurrent() && this.close(),
    );
    const answer = answerOf(head, body, head.length);
    answer.isArriving = true;
    if (head.status === 101 && head.upgrade !== undefined) {
      answer.tunnel = this.#tunnel = new Http1Tunnel(head.upgrade, this.#writer, this.#clock);
      // A WebSocket is over when one side ends. Other protocols may go on in one direction.
      this.#socket.allowHalfOpen = !namesWebSocket(head.upgrade);
    }
    return { answer, body };
  }

  #resume(): void {
    if (this.#isPaused) this.#socket.resume();
    this.#isPaused = false;
  }

  // The end of a call.

  #release({ isReusable, keepAlive }: ResponseHead, call: Call, hasSurplus: boolean): void {
    const hasSentAll = !this.#isUploading && this.#writer.isEmpty && !mayLeaveBytesUnread(call);
    const isClean = isReusable && hasSentAll && !hasSurplus && !this.#parser.hasRepaired;
    if (this.#streaming) this.#socket.resume();
    this.#endCall();
    if (keepAlive !== this.#keepAlive) {
      this.#keepAlive = keepAlive;
      this.#idleLimit = idleLimitOf(keepAlive);
    }
    if (!isClean || !this.#owner.takeBack(this)) return this.close();
    this.idleSince = performance.now();
    this.#clock.allow(this.#idleLimit, this.idleSince);
  }

  #endCall(): void {
    this.#call?.body?.detach(this);
    this.#parser.reset();
    if (this.#streaming) this.#streaming.answer.isArriving = false;
    this.#call = this.#listener = this.#streaming = undefined;
    this.#isUploading = this.#isPaused = false;
  }

  #onClosed(isGraceful: boolean): void {
    const body = this.#streaming?.body;
    if (body && isGraceful && this.#parser.head?.framing === 'untilClose') {
      this.#endCall();
      body.push(null);
      if (this.#tunnel && this.#socket.allowHalfOpen) return this.#tunnel.noteBackendEnd();
    }
    const cause = this.#socket.errored?.message ?? 'the backend closed the connection';
    if (!this.#isConnected) this.#fail('unconnected', cause);
    else if (!this.#isSent) this.#fail('stale', cause);
    else if (this.#hasHeard) this.#fail('malformed', body ? `${cause} within the body` : 'it was cut off');
    else this.#fail('broken', cause);
  }

  onSlow(): void {
    this.#listener?.onSlow();
  }

  onTimeout(isWaiting: boolean): void {
    const { response, idle } = this.#call?.timeouts ?? {};
    if (isWaiting) this.#fail('timeout', `no answer within ${response} ms`);
    else if (this.#isPaused) this.#fail('clientStalled', `the client read nothing for ${idle} ms`);
    else if (this.#isUploading && this.#writer.isEmpty) this.#fail('clientStalled', `the body stalled for ${idle} ms`);
    else this.#fail('timeout', `the body stalled for ${idle} ms`);
  }

  /** Before the response has begun the listener hears of it. Afterwards the body breaks. */
  #fail(kind: FailureKind, detail: string, line?: string): void {
    const listener = this.#streaming ? undefined : this.#listener;
    this.close(detail);
    listener?.onFailure({ kind, detail, line });
  }
}
