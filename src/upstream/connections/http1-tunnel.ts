// The way to a backend that has switched protocols.
import type { Tunnel } from '../../http/answer.ts';
import type { SocketWriter } from '../../http/socket-writer.ts';
import type { CallClock } from './call-clock.ts';

/** A backend that has finished sending may also have gone, and only a write would show that. */
const HALF_OPEN_IDLE_MS = 60_000;

export class Http1Tunnel implements Tunnel {
  isHalfOpen = false;
  onDrain = ignore;
  onClose = ignore;
  readonly #writer: SocketWriter;
  readonly #clock: CallClock;

  constructor(
    readonly protocol: string,
    writer: SocketWriter,
    clock: CallClock,
  ) {
    this.#writer = writer;
    this.#clock = clock;
  }

  write(bytes: Buffer): boolean {
    if (this.isHalfOpen) this.#clock.allow(HALF_OPEN_IDLE_MS);
    return this.#writer.send(bytes);
  }

  end(): void {
    this.#writer.end();
  }

  noteBackendEnd(): void {
    this.isHalfOpen = true;
    this.#clock.allow(HALF_OPEN_IDLE_MS);
  }

  noteClose(): void {
    if (!this.isHalfOpen) return;
    this.isHalfOpen = false;
    this.onClose();
  }
}

function ignore(): void {}
