// One HTTP/1.1 request from a client, and the writing of its response.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { isBodiless, type Answer, type Interim, type Tunnel } from '../http/answer.ts';
import { passOn } from '../http/body-stream.ts';
import { HeaderList } from '../http/header-list.ts';
import { sendChunk, writeLastChunk } from '../http/http1/chunks.ts';
import { interimHead, responseHead, upgradeLines } from '../http/http1/heads.ts';
import type { RequestHead } from '../http/http1/request-parser.ts';
import type { MalformedMessage } from '../http/http1/syntax.ts';
import { namesWebSocket } from '../http/http1/upgrade.ts';
import type { Account } from '../http/memory-budget.ts';
import { RequestBody, type BodySource } from '../http/request-body.ts';
import type { SocketWriter } from '../http/socket-writer.ts';
import { flushSoon, type Flushable } from '../http/write-batch.ts';
import type { Client, Connection, Malformed } from '../proxy/client.ts';

/** What a request needs of its connection. */
export interface Session {
  readonly socket: Socket;
  readonly connection: Connection;
  readonly writer: SocketWriter;
  readonly isDraining: boolean;
  resumeReading(): void;
  finish(keepAlive: boolean): void;
  openTunnel(tunnel: Tunnel): void;
}

export class Http1Request implements Client, BodySource, Flushable {
  readonly connection: Connection;
  readonly method: string;
  readonly url: string;
  readonly authority: string | undefined;
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  readonly upgrade: string | undefined;
  readonly websocket: boolean;
  keepAlive: boolean;
  malformed: Malformed | undefined;
  cause: string | undefined;
  bytesSent = 0;
  isClosed = false;
  /** For how long the client has left the end of its response unread. */
  unreadMs = 0;

  readonly #session: Session;
  /** It knows no chunks and no interim responses. */
  readonly #isHttp10: boolean;
  #awaitsContinue: boolean;
  #answer: Answer | undefined;
  #isChunked = false;
  /** The response's body, if it is streamed. */
  #outgoing: Readable | undefined;
  /** The whole response is with the writer. */
  #isWritten = false;
  #onClose: (() => void) | undefined;

  constructor({ method, url, isHttp10, headers, framing, keepAlive, upgrade }: RequestHead, session: Session) {
    this.#session = session;
    this.#isHttp10 = isHttp10;
    this.connection = session.connection;
    this.method = method;
    this.url = url;
    this.headers = headers;
    // Several Host lines come joined by a comma, which no valid host holds.
    this.authority = headers.get('host') ?? (isHttp10 ? '' : undefined);
    this.body = framing === 0 ? undefined : new RequestBody(this, framing === 'chunked' ? undefined : framing);
    this.upgrade = upgrade;
    this.websocket = upgrade !== undefined && namesWebSocket(upgrade);
    this.keepAlive = keepAlive;
    this.#awaitsContinue = framing !== 0 && !isHttp10 && headers.tokens('expect').includes('100-continue');
  }

  get protocol(): string {
    return this.#isHttp10 ? 'HTTP/1.0' : 'HTTP/1.1';
  }

  get account(): Account {
    return this.connection.account;
  }

  /** A piece of the body has arrived. False asks for a pause. */
  receive(chunk: Buffer): boolean {
    this.#awaitsContinue = false;
    return this.body?.push(chunk) ?? true;
  }

  /** It has turned out that it cannot be read. Its body never ends, so no backend takes it for whole. */
  fail({ status, message, line }: MalformedMessage): void {
    this.malformed = { status, message: `The request cannot be read: ${message}.`, line };
    this.keepAlive = false;
    this.body?.onMalformed?.();
  }

  onFirstRead(): void {
    if (this.#awaitsContinue && !this.#answer) this.#sendInterim({ status: 100, headers: new HeaderList() });
    this.#awaitsContinue = false;
  }

  resumeBody(): void {
    this.#session.resumeReading();
  }

  onClose(action: () => void): void {
    this.#onClose = action;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#onClose?.();
  }

  sendInterim(interim: Interim): void {
    if (!this.#isHttp10 && this.#session.writer.hasRoom) this.#sendInterim(interim);
  }

  send(answer: Answer): void {
    const { body, tunnel } = answer;
    this.#answer = answer;
    if (typeof body === 'string') return flushSoon(this);
    if (isBodiless(answer.status, this.method) && !tunnel) {
      answer.discard();
      return flushSoon(this);
    }
    this.#stream(answer, body);
    if (tunnel) this.#session.openTunnel(tunnel);
  }

  abort(): void {
    const { socket, writer } = this.#session;
    if (this.isClosed) return;
    writer.flush();
    // An HTTP/1.0 body ends where the connection does, so only a reset shows that it was cut.
    if (this.#isHttp10 && !this.connection.secure && !socket.destroyed) socket.resetAndDestroy();
    else socket.destroy();
  }

  /** Writes the end of the response, or all of one that is not streamed. */
  flush(): void {
    const { writer } = this.#session;
    const answer = this.#answer as Answer;
    if (this.isClosed) return;
    if (!this.#outgoing) this.#writeWhole(answer);
    if (this.#isChunked) writeLastChunk(writer, answer.trailers);
    writer.flush();
    this.#isWritten = true;
    if (writer.isEmpty) return this.#finish();
    // The writer has a copy of what is left, and the client may take minutes over it.
    if (!this.#outgoing) answer.body = '';
  }

  /** Counts only once the backend has finished. Until then the route's idle timeout does. */
  tick(milliseconds: number): void {
    const isHeldUp = this.#isWritten || (this.#outgoing?.isPaused() && !this.#answer?.isArriving);
    if (isHeldUp) this.unreadMs += milliseconds;
  }

  onDrain(): void {
    this.unreadMs = 0;
    if (this.#isWritten) this.#finish();
    else this.#outgoing?.resume();
  }

  #sendInterim(interim: Interim): void {
    const { writer } = this.#session;
    writer.writeText(interimHead(interim));
    writer.flushSoon();
  }

  /** Chooses the framing, and whether the connection stays open. */
  #writeHead(answer: Answer): void {
    const { status, headers, length, tunnel } = answer;
    const { writer, isDraining } = this.#session;
    if (tunnel) return writer.writeText(responseHead(answer, upgradeLines(tunnel.protocol)));

    const isUnframed = length === undefined && !isBodiless(status, this.method);
    this.#isChunked = isUnframed && !this.#isHttp10;
    if (!this.#isChunked) headers.remove('trailer');
    // A client that was never told to continue may or may not send its body.
    if (isDraining || this.#awaitsContinue || (isUnframed && this.#isHttp10)) this.keepAlive = false;

    let ending = this.#isChunked ? '\r\nTransfer-Encoding: chunked' : '';
    if (status === 426 && answer.requiredUpgrade) ending += upgradeLines(answer.requiredUpgrade);
    if (!this.keepAlive) ending += '\r\nConnection: close';
    else if (this.#isHttp10) ending += '\r\nConnection: keep-alive';
    writer.writeText(responseHead(answer, ending));
  }

  #writeWhole(answer: Answer): void {
    const { writer } = this.#session;
    const { status, body } = answer;
    this.#writeHead(answer);
    if (typeof body !== 'string' || body === '' || isBodiless(status, this.method)) return;
    this.bytesSent = body.length;
    writer.writeText(this.#isChunked ? `${body.length.toString(16)}\r\n${body}\r\n` : body);
  }

  /** The head goes with what has arrived of the body, and does not wait for more. */
  #stream(answer: Answer, body: Readable): void {
    const { writer } = this.#session;
    const write = (bytes: Buffer): boolean => {
      this.bytesSent += bytes.length;
      return this.#isChunked ? sendChunk(writer, bytes) : writer.send(bytes);
    };
    this.#writeHead(answer);
    writer.flushSoon();
    this.#outgoing = body;
    passOn(body, { write, onWhole: () => this.#endStream(answer), onCut: () => this.abort() });
  }

  /** The end of one direction of a tunnel is passed on, and the request lasts until the other has ended too. */
  #endStream({ tunnel }: Answer): void {
    if (!tunnel?.isHalfOpen) return flushSoon(this);
    this.#session.writer.end();
    tunnel.onClose = () => flushSoon(this);
  }

  #finish(): void {
    if (this.isClosed) return;
    this.close();
    this.#session.finish(this.keepAlive);
  }
}
