// One HTTP/1.1 connection from a client: reads its requests, and has them answered one at a time, in order.
import type { Socket } from 'node:net';
import type { Tunnel } from '../http/answer.ts';
import { skipEmptyLines } from '../http/http1/message-parser.ts';
import { RequestParser, unreadableHead } from '../http/http1/request-parser.ts';
import { MalformedMessage } from '../http/http1/syntax.ts';
import type { Holder } from '../http/memory-budget.ts';
import { resetIfUnread } from '../http/socket-reset.ts';
import { SocketWriter, type WriterOwner } from '../http/socket-writer.ts';
import {
  Connection,
  HEAD_TIMEOUT_MS,
  KEEP_ALIVE_MS,
  LINGER_MS,
  UNREAD_MS,
  type Client,
  type Accepted,
} from '../proxy/client.ts';
import { Http1Request, type Session } from './http1-request.ts';
import { Inbox, type InboxOwner } from './inbox.ts';

export const TICK_MS = 1000;

export interface SessionOwner {
  /** Responses say `Connection: close`, so that clients move to another replica. */
  readonly isDraining: boolean;
  handle(client: Client): void;
}

export class Http1Session implements Session, Holder, InboxOwner, WriterOwner {
  readonly connection: Connection;
  readonly writer: SocketWriter;
  readonly #owner: SessionOwner;
  readonly #inbox: Inbox;
  readonly #parser: RequestParser;
  /** The request that is being answered. */
  #current: Http1Request | undefined;
  /** The request whose body is still arriving. It may have been answered already. */
  #reading: Http1Request | undefined;
  #tunnel: Tunnel | undefined;
  /** No further request will be read, so what arrives is thrown away. */
  #isClosing = false;
  /** The time for a head is running. It starts with the connection, and later with a head's first byte. */
  #awaitsHead = true;
  #millisecondsLeft = HEAD_TIMEOUT_MS;

  constructor(
    readonly socket: Socket,
    accepted: Accepted,
    owner: SessionOwner,
  ) {
    this.#owner = owner;
    this.connection = new Connection(socket, accepted, this);
    const { account } = this.connection;
    this.writer = new SocketWriter(socket, account, this);
    this.#parser = new RequestParser(account);
    this.#inbox = new Inbox(socket, account, this);
    socket.on('end', () => this.#onEnd()).on('error', ignore);
    socket.on('close', () => this.#onClose());
    this.#inbox.start();
  }

  get isDraining(): boolean {
    return this.#owner.isDraining;
  }

  get isSpare(): boolean {
    return !this.#current;
  }

  get hasUnfinishedHead(): boolean {
    return this.#awaitsHead && this.#parser.hasBegun;
  }

  evict(): void {
    resetIfUnread(this.socket);
    this.#cutOff('memory has run out');
  }

  /** Breaks off the request that is running, unless it has become a tunnel. */
  stop(): void {
    if (this.#current && !this.#tunnel) this.#cutOff('the gateway is stopping');
  }

  /** Gives the offset of the first byte that has to wait for its turn. */
  take(buffer: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end && !this.#isClosing) {
      if (this.#reading || !this.#current) {
        at = this.#parse(buffer, at, end);
      } else if (this.#tunnel) {
        if (!this.#tunnel.write(buffer.subarray(at, end))) this.#inbox.pause();
        break;
      } else {
        // A pipelined request, or a tunnel's first bytes.
        return this.#current.upgrade === undefined ? skipEmptyLines(buffer, at, end) : at;
      }
    }
    return end;
  }

  resumeReading(): void {
    this.#inbox.resume();
  }

  onDrain(): void {
    this.#current?.onDrain();
  }

  /** The current response has been written whole. */
  finish(keepAlive: boolean): void {
    const isMalformed = this.#current?.malformed !== undefined;
    this.#current = undefined;
    if (!keepAlive) return this.#end(isMalformed);
    this.#millisecondsLeft = this.#reading ? LINGER_MS : KEEP_ALIVE_MS;
    this.#inbox.offerAgain();
  }

  openTunnel(tunnel: Tunnel): void {
    this.#tunnel = tunnel;
    tunnel.onDrain = () => this.#inbox.resume();
    this.socket.setKeepAlive(true, 30_000);
    this.#inbox.offerAgain();
  }

  tick(): void {
    const request = this.#current;
    request?.tick(TICK_MS);
    if (request && request.unreadMs > UNREAD_MS) return this.#cutOff('the client did not read the end of the response');
    this.#millisecondsLeft -= TICK_MS;
    if (this.#millisecondsLeft >= 0) return;
    if (this.hasUnfinishedHead) {
      this.#refuse(new MalformedMessage(`its head took longer than ${HEAD_TIMEOUT_MS / 1000} s`, 408));
    } else {
      this.#cutOff(undefined);
    }
  }

  /** Reads up to the end of one request, and gives the offset at which it has stopped. */
  #parse(buffer: Buffer, start: number, end: number): number {
    const parser = this.#parser;
    let stop: number;
    try {
      stop = parser.feed(buffer, start, end);
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      this.#refuse(error);
      return end;
    }
    if (!parser.head) {
      if (!this.#awaitsHead && parser.hasBegun) this.#startHead();
      return stop;
    }

    const isNew = !this.#reading;
    const request = (this.#reading ??= new Http1Request(parser.head, this));
    const { bodyStart, bodyEnd } = parser;
    if (bodyEnd > bodyStart && !request.receive(buffer.subarray(bodyStart, bodyEnd))) this.#inbox.pause();
    if (parser.isDone) this.#complete(request);
    if (isNew) this.#handle(request);
    return stop;
  }

  #startHead(): void {
    this.#awaitsHead = true;
    this.#millisecondsLeft = HEAD_TIMEOUT_MS;
  }

  #complete(request: Http1Request): void {
    const { trailers } = this.#parser;
    this.#parser.reset();
    this.#reading = undefined;
    if (!request.keepAlive && request.upgrade === undefined) this.#isClosing = true;
    if (request.isClosed) this.#millisecondsLeft = KEEP_ALIVE_MS;
    if (!request.body) return;
    request.body.end(trailers);
    // So that a client that leaves is noticed, even while nothing takes the body's last part.
    this.#inbox.resume();
  }

  #handle(request: Http1Request): void {
    this.#current = request;
    this.#awaitsHead = false;
    this.#millisecondsLeft = Infinity;
    this.#owner.handle(request);
  }

  /** A request that cannot be read is still handled, so that it is refused, counted and logged like any other. */
  #refuse(problem: MalformedMessage): void {
    const begun = this.#reading;
    const head = this.#parser.head ?? unreadableHead();
    this.#parser.reset();
    this.#reading = undefined;
    this.#isClosing = true;
    if (begun?.isClosed) return this.#end(true);

    const request = begun ?? new Http1Request(head, this);
    request.fail(problem);
    if (!begun) this.#handle(request);
  }

  /** Closing with bytes unread would reset the connection, and the client might never see its response. */
  #end(wasMalformed: boolean): void {
    const mayStillSend =
      wasMalformed || this.#tunnel !== undefined || this.#reading !== undefined || this.#inbox.hasWaiting;
    this.#isClosing = true;
    this.#reading = undefined;
    this.#millisecondsLeft = LINGER_MS;
    this.#inbox.offerAgain();
    this.#inbox.resume();
    if (mayStillSend) this.socket.end();
    else this.socket.destroySoon();
  }

  /** A client that has stopped sending has left, unless it is in a tunnel. A response that is ready still goes out first. */
  #onEnd(): void {
    if (this.#tunnel) {
      this.#tunnel.end();
      // Other protocols may go on in one direction, as `docker attach` does after the end of its input.
      if (this.#current?.websocket) this.#millisecondsLeft = LINGER_MS;
      return;
    }
    setImmediate(() => (this.#current ? this.#cutOff(undefined) : this.socket.destroySoon()));
  }

  #cutOff(cause: string | undefined): void {
    this.#isClosing = true;
    if (this.#current) this.#current.cause ??= cause;
    this.#current?.abort();
    this.socket.destroy();
    // Not left to the socket's close event, since the memory is wanted now.
    this.#onClose();
  }

  #onClose(): void {
    this.#parser.reset();
    this.#current?.close();
    // A half-open tunnel outlives its request, so that the client's last bytes reach the backend.
    this.#tunnel?.end();
  }
}

function ignore(): void {}
