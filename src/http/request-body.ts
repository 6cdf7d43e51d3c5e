// A request's body, on its way from a client's connection to a backend's.
// Every chunk here is borrowed: its bytes are overwritten once the call returns, so whoever keeps them copies them.
import { ByteStore } from './byte-store.ts';
import type { HeaderList } from './header-list.ts';
import { memory, type Account } from './memory-budget.ts';

/** A body up to this size can be sent again. A larger one is only streamed. */
const MAX_RESEND_BYTES = 128 * 1024;
/** How much is read while nothing takes it, unless memory is tight. */
const READ_AHEAD_BYTES = 64 * 1024;

export interface BodySink {
  /** False asks for a pause, until `resume`. What is already on its way still comes. */
  write(chunk: Buffer): boolean;
  end(trailers: HeaderList | undefined): void;
}

/** The side that calls `push` and `end`. */
export interface BodySource {
  /** What the body keeps is charged here. */
  readonly account: Account;
  /** Called before the first read: a client that expects 100 Continue gets it then. */
  onFirstRead(): void;
  /** There is room again, after `push` gave false. It may be called at other times too. */
  resumeBody(): void;
}

export interface BodyWatcher {
  onChunk(chunk: Buffer): void;
  onEnd?(): void;
}

/** The source of bodies that the gateway has made itself. Their makers account for them. */
const NO_SOURCE: BodySource = { account: memory.open(), onFirstRead() {}, resumeBody() {} };

export class RequestBody {
  /** How much the watchers have seen. */
  bytesRead = 0;
  /** All that has been read so far is still here. */
  canResend = true;
  /** Its last byte has come from the client. */
  hasArrived = false;
  /** Called by the source if the rest cannot be read. */
  onMalformed: (() => void) | undefined;
  /** Applied to the trailers on their way upstream. */
  filterTrailers: ((trailers: HeaderList) => void) | undefined;

  readonly #source: BodySource;
  /** The body from its first byte: what has arrived before a sink took it, and what is kept for a resend. */
  readonly #kept: ByteStore;
  /** In place of that, for a body that the gateway has made. */
  #whole: Buffer | undefined;
  #watchers: BodyWatcher[] | undefined;
  #sink: BodySink | undefined;
  #trailers: HeaderList | undefined;
  #hasStarted = false;
  #hasEnded = false;
  /** The sink of `read`, for which every byte is kept. */
  #reader: BodySink | undefined;
  /** The size of the buffer that `read` has given out. It is charged until `drain`. */
  #bytesLent = 0;

  constructor(
    source: BodySource,
    /** Undefined when it is chunked. */
    readonly length: number | undefined,
    readonly resendLimit = MAX_RESEND_BYTES,
  ) {
    this.#source = source;
    this.#kept = new ByteStore(source.account);
  }

  static of(bytes: Buffer): RequestBody {
    const body = new RequestBody(NO_SOURCE, bytes.length, Infinity);
    body.#whole = bytes;
    body.hasArrived = true;
    return body;
  }

  /** For the source: a piece has arrived. False asks for a pause, until `resumeBody`. */
  push(chunk: Buffer): boolean {
    const sink = this.#sink;
    if (!sink) {
      if (!this.canResend) return true;
      this.#kept.append(chunk);
      return this.#kept.length < READ_AHEAD_BYTES && !memory.isTight;
    }
    const isWorthKeeping = this.bytesRead + chunk.length <= this.resendLimit;
    if (sink === this.#reader) this.#kept.append(chunk);
    else if (this.canResend && !(isWorthKeeping && this.#kept.tryAppend(chunk))) this.#stopKeeping();
    this.#show(chunk);
    return this.#sink === sink ? sink.write(chunk) : true;
  }

  /** For the source: the body has arrived whole. One that is cut off never gets here, and so never ends. */
  end(trailers?: HeaderList): void {
    this.hasArrived = true;
    this.#trailers = trailers;
    if (this.#sink) this.#sendEnd();
  }

  /** Watchers see each chunk once, before it goes on. */
  watch(watcher: BodyWatcher): void {
    (this.#watchers ??= []).push(watcher);
  }

  /** What has arrived is written before this returns. A body that has lost its start is not sent, and never ends. */
  sendTo(sink: BodySink): void {
    if (!this.canResend) return;
    this.#sink = sink;
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      this.#source.onFirstRead();
    }
    const hasRoom = this.#sendKept(sink);
    if (this.#sink !== sink) return;
    if (sink !== this.#reader && this.#kept.length > this.resendLimit) this.#stopKeeping();
    if (this.hasArrived) this.#sendEnd();
    else if (hasRoom) this.#source.resumeBody();
  }

  resume(sink: BodySink): void {
    if (this.#sink === sink) this.#source.resumeBody();
  }

  detach(sink: BodySink): void {
    if (this.#sink === sink) this.#sink = undefined;
  }

  /** Gives its memory back, and reads the rest into nothing, so that a client that is still sending gets to read its response. */
  drain(): void {
    this.#sink = this.#watchers = undefined;
    this.#stopKeeping();
    this.#source.account.remove(this.#bytesLent);
    this.#bytesLent = 0;
    if (!this.hasArrived) this.#source.resumeBody();
  }

  /** The whole body, or undefined if it is longer than `limit`. Either way it can still be sent. */
  read(limit: number): Promise<Buffer | undefined> {
    if ((this.length ?? 0) > limit) return Promise.resolve(undefined);
    if (this.#whole) return Promise.resolve(this.#whole);
    return new Promise((resolve) => {
      const write = (): boolean => {
        if (this.bytesRead <= limit) return true;
        this.#sink = undefined;
        resolve(undefined);
        return false;
      };
      const end = (): void => {
        this.#source.account.add(this.#kept.length);
        this.#bytesLent += this.#kept.length;
        resolve(this.#kept.toBuffer());
      };
      this.#reader = { write, end };
      this.sendTo(this.#reader);
    });
  }

  #sendKept(sink: BodySink): boolean {
    const length = (this.#whole ?? this.#kept).length;
    let hasRoom = true;
    // A watcher may end the request, and with it this loop.
    for (let offset = 0; offset < length && this.#sink === sink;) {
      const piece = this.#whole ?? this.#kept.pieceAt(offset);
      const seen = this.bytesRead - offset;
      if (seen < piece.length) this.#show(seen === 0 ? piece : piece.subarray(seen));
      if (this.#sink === sink) hasRoom = sink.write(piece);
      offset += piece.length;
    }
    return hasRoom;
  }

  #show(chunk: Buffer): void {
    this.bytesRead += chunk.length;
    if (this.#watchers) for (const watcher of this.#watchers) watcher.onChunk(chunk);
  }

  #sendEnd(): void {
    if (!this.#hasEnded) {
      this.#hasEnded = true;
      if (this.#trailers) this.filterTrailers?.(this.#trailers);
      if (this.#watchers) for (const watcher of this.#watchers) watcher.onEnd?.();
    }
    this.#sink?.end(this.#trailers);
  }

  #stopKeeping(): void {
    this.canResend = false;
    this.#kept.clear();
  }
}
