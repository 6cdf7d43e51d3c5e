// Writes borrowed bytes to a socket. What the socket cannot take now is copied, and charged to an account.
import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { ByteStore } from './byte-store.ts';
import { memory, type Account } from './memory-budget.ts';
import { flushSoon, type Flushable } from './write-batch.ts';

/** Pieces are gathered here, so that they leave in one write. It holds a whole read, with its framing. */
const STAGE = Buffer.allocUnsafeSlow(66 * 1024);
/** One writer at a time has bytes on the stage. The next one sends them off first. */
const stage: { owner: SocketWriter | undefined; length: number } = { owner: undefined, length: 0 };
/** Below this length, copying characters one by one is faster than a call into Node. */
const SHORT_TEXT = 16;
/** With this much waiting for the peer, the source is asked to pause. When memory is tight, any amount is too much. */
const MAX_WAITING_BYTES = 32 * 1024;

/** `_parent` is the TCP handle beneath TLS. Without these fields the writer is slower, and still right. */
type WithHandle = Socket & {
  _handle?: { fd?: number; _parent?: { writeQueueSize?: number } } | null;
  encrypted?: boolean;
};

export interface WriterOwner {
  /** Everything that had to wait has been taken by the system. */
  onDrain(): void;
}

/** It has to be the socket's only writer. */
export class SocketWriter implements Flushable {
  readonly #socket: WithHandle;
  readonly #account: Account;
  readonly #owner: WriterOwner;
  readonly #isEncrypted: boolean;
  /** What Node is writing. Until it is done, further bytes go to the backlog. */
  #bytesInFlight = 0;
  #backlog: ByteStore | undefined;
  /** The former backlog, whose blocks Node is writing. */
  #leaving: ByteStore | undefined;
  /** Of a plain socket. It is used only while the socket is writable, since a closed one's number is given out again. */
  #descriptor: number | undefined;
  #isFlushDue = false;
  #isEnding = false;

  constructor(socket: Socket, account: Account, owner: WriterOwner) {
    this.#socket = socket;
    this.#account = account;
    this.#owner = owner;
    this.#isEncrypted = this.#socket.encrypted === true;
  }

  /** After a `flush`: nothing is waiting. If something is, `onDrain` follows. */
  get isEmpty(): boolean {
    if (this.#bytesInFlight === 0) return true;
    // TLS reports a write only in the next turn of the event loop, even if the kernel has taken it at once.
    return !this.#backlog && !this.#leaving && this.#socket._handle?._parent?.writeQueueSize === 0;
  }

  /** No write is under way, so the next one needs no copy. If one is, `onDrain` follows. */
  get isIdle(): boolean {
    return this.#bytesInFlight === 0;
  }

  /** If there is none, `onDrain` follows. */
  get hasRoom(): boolean {
    if (this.#bytesInFlight === 0) return true;
    return this.#bytesInFlight + (this.#backlog?.length ?? 0) < MAX_WAITING_BYTES && !memory.isTight;
  }

  /** Adds text of one character a byte. It leaves with the next `flush` or `flushSoon`. */
  writeText(text: string): void {
    if (text.length <= STAGE.length) {
      stage.length = putText(text, this.#takeStage(text.length));
      return;
    }
    for (let start = 0; start < text.length; start += STAGE.length)
      this.writeText(text.slice(start, start + STAGE.length));
  }

  /** Adds bytes, which may be overwritten once this returns. They leave with the next `flush` or `flushSoon`. */
  write(bytes: Buffer): void {
    for (let copied = 0; copied < bytes.length;) {
      const count = bytes.copy(STAGE, this.#takeStage(bytes.length - copied), copied);
      stage.length += count;
      copied += count;
    }
  }

  /**
   * For a piece of a stream. A large one leaves now, and a small one waits for others until the end of this turn of
   * the event loop. False asks for a pause, until `onDrain`.
   */
  send(bytes: Buffer, suffix = ''): boolean {
    const isLarge = bytes.length > STAGE.length / 2;
    if (isLarge && suffix === '' && stage.owner !== this) {
      this.#transmit(bytes);
    } else {
      this.write(bytes);
      this.writeText(suffix);
      if (isLarge) this.#sendStage();
      else this.flushSoon();
    }
    return this.hasRoom;
  }

  /** For an owner that gathers its bytes itself: sends `buffer` up to `length`, which may be overwritten afterwards. */
  sendNow(buffer: Buffer, length: number): void {
    this.#sendStage();
    this.#transmit(buffer, length);
  }

  flushSoon(): void {
    if (!this.#isFlushDue) flushSoon(this);
    this.#isFlushDue = true;
  }

  flush(): void {
    this.#isFlushDue = false;
    this.#sendStage();
  }

  /** Closes this direction of the socket, after all that has been written. */
  end(): void {
    this.#sendStage();
    this.#isEnding = true;
    if (this.#bytesInFlight === 0) this.#socket.end();
  }

  /** Gives the offset at which to write. There is room for `length` bytes, unless the stage itself is smaller. */
  #takeStage(length: number): number {
    const owner = stage.owner;
    if (owner && (owner !== this || stage.length + length > STAGE.length)) owner.#sendStage();
    stage.owner = this;
    return stage.length;
  }

  #sendStage(): void {
    if (stage.owner !== this) return;
    const { length } = stage;
    stage.owner = undefined;
    stage.length = 0;
    this.#transmit(STAGE, length);
  }

  #transmit(buffer: Buffer, length = buffer.length): void {
    const socket = this.#socket;
    // An empty write would not count as under way, and Node would queue the next one's borrowed bytes behind it.
    if (!socket.writable || this.#isEnding || length === 0) return;
    if (this.#bytesInFlight > 0) {
      (this.#backlog ??= new ByteStore(this.#account)).append(buffer.subarray(0, length));
    } else if (this.#isEncrypted) {
      // With nothing queued, TLS has encrypted the bytes into a buffer of its own by the time that `write` returns.
      this.#bytesInFlight = length;
      this.#account.add(length);
      socket.write(buffer.subarray(0, length), this.#onWritten);
    } else {
      this.#descriptor ??= socket._handle?.fd ?? -1;
      const written = writeAtOnce(this.#descriptor, buffer, length);
      if (written === length) return;
      (this.#backlog ??= new ByteStore(this.#account)).append(buffer.subarray(written, length));
      this.#sendBacklog(this.#backlog);
    }
  }

  #sendBacklog(backlog: ByteStore): void {
    const socket = this.#socket;
    this.#backlog = undefined;
    this.#leaving = backlog;
    this.#bytesInFlight = backlog.length;
    if (this.#isEncrypted) this.#account.add(backlog.length);
    socket.cork();
    for (let offset = 0; offset < backlog.length;) {
      const piece = backlog.pieceAt(offset);
      offset += piece.length;
      socket.write(piece, offset === backlog.length ? this.#onWritten : undefined);
    }
    socket.uncork();
  }

  /** After an error the socket closes, and its account with it. */
  readonly #onWritten = (error?: Error | null): void => {
    if (error || this.#socket.destroyed) return;
    if (this.#isEncrypted) this.#account.remove(this.#bytesInFlight);
    this.#leaving?.clear();
    this.#leaving = undefined;
    this.#bytesInFlight = 0;
    if (this.#backlog) return this.#sendBacklog(this.#backlog);
    if (this.#isEnding) this.#socket.end();
    this.#owner.onDrain();
  };
}

/** Copies text to the stage, and gives the offset after it. */
function putText(text: string, offset: number): number {
  const { length } = text;
  if (length > SHORT_TEXT) STAGE.write(text, offset, length, 'latin1');
  else for (let index = 0; index < length; index++) STAGE[offset + index] = text.charCodeAt(index);
  return offset + length;
}

/** Writes what the kernel takes right now, by one system call. A stream's bookkeeping would cost about as much again. */
function writeAtOnce(descriptor: number, buffer: Buffer, length: number): number {
  if (descriptor < 0) return 0;
  try {
    return writeSync(descriptor, buffer, 0, length);
  } catch {
    // The kernel's buffer is full, or the peer has gone. The socket's own write deals with both.
    return 0;
  }
}
