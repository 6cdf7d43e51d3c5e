// http2/ is HTTP/2 for both directions: frames, HPACK, streams and flow control.
// This is one connection. Its subclasses open streams: for clients in listeners/, for backends in upstream/.
import type { Socket } from 'node:net';
import type { Account } from '../memory-budget.ts';
import { readBorrowed } from '../socket-reader.ts';
import { resetIfUnread } from '../socket-reset.ts';
import type { FloodGuard } from './flood-guard.ts';
import { FrameParser, protocolError, type FrameListener } from './frame-parser.ts';
import { FrameReader } from './frame-reader.ts';
import { FrameWriter } from './frame-writer.ts';
import { ConnectionError, DEFAULT_WINDOW, ERROR, errorName, MAX_WINDOW, PREFACE, SETTING } from './frames.ts';
import type { Settings } from './frames.ts';
import type { Head } from './head.ts';
import { HpackEncoder } from './hpack/encoder.ts';
import { removeAt, StreamTable } from './stream-table.ts';
import { Stream } from './stream.ts';

/** The connection's window reopens as data arrives, so that a stream which nobody reads holds up no other. */
const CONNECTION_WINDOW = 16 * 1024 * 1024;
/**
 * How much may wait for the socket before bodies pause: for one stream and each further one, at most, and when
 * memory is tight. Writing a frame takes one copy, and keeping its data for later takes two.
 */
const OUTPUT_BYTES = { first: 64 * 1024, further: 128 * 1024, most: 1024 * 1024, whenTight: 16 * 1024 };
/** Heads and replies never pause. With this much waiting, a client is not read until it reads itself. */
const MAX_WAITING_BYTES = 2 * OUTPUT_BYTES.most;
/** Frames may still be on their way for a stream that we have reset. So many such streams are remembered. */
const REMEMBERED_RESETS = 256;
/** How long the peer gets to read the last frames and close. Closing while it still sends could make it lose them. */
const CLOSING_MS = { inGoodOrder: 10_000, afterError: 1000 };
/** The session's objects, and its two HPACK tables when they are full. */
const SESSION_BYTES = 24 * 1024;

export interface SessionOptions {
  readonly role: 'server' | 'client';
  readonly settings: Settings;
  readonly guard: FloodGuard;
  /** How far a stream's receive window may grow. */
  readonly largestWindow: number;
}

export abstract class Session implements FrameListener {
  readonly encoder = new HpackEncoder();
  readonly isServer: boolean;
  readonly writer: FrameWriter;
  readonly guard: FloodGuard;
  readonly largestWindow: number;
  initialSendWindow = DEFAULT_WINDOW;
  isClosed = false;

  protected readonly streams = new StreamTable<Stream>();
  protected readonly reader: FrameReader;
  protected readonly parser: FrameParser;
  /** The highest that has been used. Only the client opens streams, with odd numbers. */
  protected lastStreamId = 0;
  /** How often the socket has been read. */
  reads = 0;

  readonly #settings: Settings;
  #sendWindow = DEFAULT_WINDOW;
  #bytesUnacknowledged = 0;
  /** Streams that wait for the connection's window or the socket. They take turns. */
  readonly #waiting: Stream[] = [];
  /** Streams whose last frame is still in the writer, in their order there. */
  readonly #ending: Stream[] = [];
  readonly #recentResets = new Set<number>();
  #isReadingPaused = false;

  constructor(
    readonly socket: Socket,
    readonly account: Account,
    options: SessionOptions,
  ) {
    this.isServer = options.role === 'server';
    this.#settings = options.settings;
    this.guard = options.guard;
    this.largestWindow = options.largestWindow;
    this.writer = new FrameWriter(socket, account, this);
    this.parser = new FrameParser(this, options.guard, account);
    this.reader = new FrameReader(this.parser, account, this.isServer);
    account.add(SESSION_BYTES);
  }

  /** A header block for a stream that is not open, and that we have not reset. */
  protected abstract onHeadWithoutStream(streamId: number, head: Head, endsStream: boolean): void;
  protected abstract onNoStreams(): void;
  /** All frames of one read have been handled. */
  protected abstract afterRead(): void;
  /** Called once, after its streams have been broken off. There is an error if the peer has broken a rule. */
  protected abstract onClosed(error: ConnectionError | undefined): void;
  abstract onGoAway(lastStreamId: number, code: number): void;

  start(): void {
    const { socket, writer } = this;
    if (!this.isServer) writer.preface(PREFACE);
    writer.settings(this.#settings);
    writer.windowUpdate(0, CONNECTION_WINDOW - DEFAULT_WINDOW);
    const onGone = (): void => this.close(socket.errored?.message ?? 'the connection was closed');
    socket.on('end', onGone).on('close', onGone).on('error', onGone);
    readBorrowed(socket, (bytes, length) => this.#read(bytes, length));
  }

  /** Says GOAWAY, breaks off the streams with this detail, and closes the socket. */
  close(detail: string, error?: ConnectionError): void {
    if (this.isClosed) return;
    const { socket, writer } = this;
    const code = error?.code ?? ERROR.NO_ERROR;
    this.isClosed = true;
    this.reader.stop();
    this.parser.close();
    writer.goAway(this.lastAcceptedStreamId, code, error?.message ?? '');
    writer.end();
    for (const stream of this.streams.values()) stream.breakOff({ by: 'connection', code, detail });
    if (!socket.destroyed) {
      const timer = setTimeout(() => socket.destroy(), error ? CLOSING_MS.afterError : CLOSING_MS.inGoodOrder).unref();
      socket.once('close', () => clearTimeout(timer));
    }
    this.onClosed(error);
  }

  /** For when the memory is needed now. GOAWAY still leaves if nothing is waiting before it. */
  protected closeAtOnce(detail: string): void {
    this.close(detail, new ConnectionError(ERROR.ENHANCE_YOUR_CALM, detail));
    resetIfUnread(this.socket);
    this.writer.flush();
    this.socket.destroy();
  }

  /** For GOAWAY: no later stream of the peer's has been started. */
  protected get lastAcceptedStreamId(): number {
    return 0;
  }

  protected openStream(id: number): Stream {
    const stream = new Stream(id, this, this.reads);
    this.streams.add(stream);
    return stream;
  }

  #read(bytes: Buffer, length: number): void {
    this.reads++;
    // The peer may have seen streams end that the writer has not reported yet, and be opening others in their place.
    this.#closeSentStreams();
    try {
      this.reader.read(bytes, length);
    } catch (error) {
      const isPeersFault = error instanceof ConnectionError;
      const cause = isPeersFault ? error : new ConnectionError(ERROR.INTERNAL_ERROR, 'the gateway has failed');
      this.close(cause.message, cause);
      if (!isPeersFault) throw error;
    }
    this.afterRead();
    this.#sendWaiting();
    if (this.isServer && this.writer.bytesWaiting > MAX_WAITING_BYTES) {
      this.#isReadingPaused = true;
      this.socket.pause();
    }
  }

  // What the peer sends.

  onData(streamId: number, data: Buffer, paddingBytes: number, endsStream: boolean): void {
    this.#bytesUnacknowledged += data.length + paddingBytes;
    if (this.#bytesUnacknowledged > CONNECTION_WINDOW / 4) {
      this.writer.windowUpdate(0, this.#bytesUnacknowledged);
      this.#bytesUnacknowledged = 0;
    }
    this.guard.noteData(data.length);
    const stream = this.#streamFor(streamId);
    if (stream) return stream.receiveData(data, paddingBytes, endsStream);
    if (data.length === 0 && endsStream) this.guard.noteIdleFrame('empty DATA');
    if (!this.#recentResets.has(streamId)) this.refuse(streamId, ERROR.STREAM_CLOSED);
  }

  onHead(streamId: number, head: Head, endsStream: boolean): void {
    const stream = this.streams.get(streamId);
    if (stream) stream.receiveHead(head, endsStream);
    else if (this.#recentResets.has(streamId)) this.guard.noteIdleFrame('HEADERS');
    else this.onHeadWithoutStream(streamId, head, endsStream);
  }

  onReset(streamId: number, code: number): void {
    const stream = this.#streamFor(streamId);
    if (!stream) return this.guard.noteIdleFrame('RST_STREAM');
    stream.breakOff({ by: 'peer', code, detail: `the stream was reset with ${errorName(code)}` });
    this.guard.noteReset(stream.openedInRead === this.reads);
  }

  onSettings(settings: Settings): void {
    const tableSize = settings.get(SETTING.headerTableSize);
    if (tableSize !== undefined) this.encoder.limitTable(tableSize);
    const change = (settings.get(SETTING.initialWindowSize) ?? this.initialSendWindow) - this.initialSendWindow;
    this.initialSendWindow += change;
    for (const stream of this.streams.values()) if (!stream.widenSendWindow(change)) throw windowTooLarge();
    this.writer.settingsAck();
  }

  onPing(payload: Buffer, isAck: boolean): void {
    if (!isAck) this.writer.ping(payload, true);
  }

  onWindowUpdate(streamId: number, increment: number): void {
    if (streamId === 0) {
      if (increment === 0) throw protocolError('a window update is empty');
      this.#sendWindow += increment;
      if (this.#sendWindow > MAX_WINDOW) throw windowTooLarge();
      return;
    }
    const stream = this.#streamFor(streamId);
    if (!stream) return;
    if (increment === 0) stream.fail(ERROR.PROTOCOL_ERROR, 'a window update is empty');
    else if (!stream.widenSendWindow(increment)) stream.fail(ERROR.FLOW_CONTROL_ERROR, windowTooLarge().message);
  }

  /** Undefined if it has closed. */
  #streamFor(streamId: number): Stream | undefined {
    const stream = this.streams.get(streamId);
    if (stream || (streamId <= this.lastStreamId && streamId % 2 === 1)) return stream;
    throw protocolError('a frame is about a stream that has not been opened');
  }

  /** Resets a stream that is not open, which counts against the peer. */
  protected refuse(streamId: number, code: number): void {
    this.sendReset(streamId, code);
    this.guard.noteReset(false);
  }

  // For the streams.

  /** How much of a body may be sent now. It is 0 or less when there is no room. */
  get room(): number {
    const { first, further, most, whenTight } = OUTPUT_BYTES;
    const limit = this.account.budget.isTight ? whenTight : Math.min(most, first + further * (this.streams.size - 1));
    return this.writer.bytesWaiting < limit ? this.#sendWindow : 0;
  }

  noteDataSent(bytes: number, isAllWeHad: boolean): void {
    this.#sendWindow -= bytes;
    this.guard.noteData(bytes, isAllWeHad);
  }

  waitForRoom(stream: Stream): void {
    if (!this.#waiting.includes(stream)) this.#waiting.push(stream);
  }

  awaitSending(stream: Stream): void {
    this.#ending.push(stream);
  }

  /** Whether a stream that has ended its message has had `noteSent`. */
  hasSent({ endsAt = Infinity }: Stream): boolean {
    return endsAt < (this.#ending[0]?.endsAt ?? Infinity);
  }

  sendReset(streamId: number, code: number): void {
    if (this.isClosed) return;
    this.writer.reset(streamId, code);
    this.ignoreStream(streamId);
  }

  protected ignoreStream(streamId: number): void {
    const recent = this.#recentResets.add(streamId);
    if (recent.size > REMEMBERED_RESETS) recent.delete(recent.values().next().value as number);
  }

  forget(stream: Stream): void {
    this.streams.delete(stream.id);
    removeAt(this.#waiting, this.#waiting.indexOf(stream));
    if (this.streams.size === 0 && !this.isClosed) this.onNoStreams();
  }

  // For the writer.

  onProgress(): void {
    this.#closeSentStreams();
    this.#sendWaiting();
    if (this.#isReadingPaused && this.writer.bytesWaiting <= OUTPUT_BYTES.most) {
      this.#isReadingPaused = false;
      this.socket.resume();
    }
  }

  #closeSentStreams(): void {
    const ending = this.#ending;
    while (ending.length > 0 && (ending[0]?.endsAt ?? 0) <= this.writer.bytesSent) {
      this.guard.noteMessage();
      ending.shift()?.noteSent();
    }
  }

  /** A stream that runs out of room again goes to the back of the line. */
  #sendWaiting(): void {
    while (this.#waiting.length > 0 && this.room > 0) this.#waiting.shift()?.sendUnsent();
  }
}

function windowTooLarge(): ConnectionError {
  return new ConnectionError(ERROR.FLOW_CONTROL_ERROR, 'a window has grown beyond 2 GiB');
}
