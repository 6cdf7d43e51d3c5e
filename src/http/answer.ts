import { pipeline, Readable, Transform, type Duplex } from 'node:stream';
import type { ErrorReason } from '../api/reasons.ts';
import { ByteStore } from './byte-store.ts';
import { HeaderList, HOP_BY_HOP, toBytes } from './header-list.ts';
import { memory } from './memory-budget.ts';

/** Where a backend's answer came from. */
export interface Origin {
  /** The service or the url, as written. */
  readonly backend: string;
  /** The path of a url backend, which stands before every request's. Empty for a service. */
  readonly basePath: string;
  /** The endpoint as it is written, and the address that was connected to, each as host:port. */
  readonly endpoint: string;
  readonly address: string;
}

/** A 1xx response that comes before the final one, such as 103 Early Hints. Never 100 or 101, which each hop makes itself. */
export interface Interim {
  readonly status: number;
  /** Without hop-by-hop headers. */
  readonly headers: HeaderList;
}

/** The way to the backend, once it has switched protocols. The way back is the response's body. */
export interface Tunnel {
  /** As the Upgrade header names it. */
  readonly protocol: string;
  /** Takes borrowed bytes. False asks for a pause, until `onDrain`. */
  write(bytes: Buffer): boolean;
  end(): void;
  /** The backend has finished sending, and still takes bytes. */
  readonly isHalfOpen: boolean;
  /** Whoever writes sets these. `onClose` is called when a half-open tunnel takes no more. */
  onDrain: () => void;
  onClose: () => void;
}

/** An answer on its way to the client, from a backend or from the gateway. Policies change it in place. */
export class Answer {
  statusText: string | undefined = undefined;
  #trailers: HeaderList | undefined = undefined;
  #dropped: ReadonlySet<string> | undefined = undefined;
  /** After a 101: where the client's bytes go. */
  tunnel: Tunnel | undefined = undefined;
  /** With a 426: the protocols that the backend asks for. HTTP/2 has no header for them. */
  requiredUpgrade: string | undefined = undefined;
  origin: Origin | undefined = undefined;
  /** Set when the gateway itself refuses or fails the request. */
  error: { readonly reason: ErrorReason; readonly message: string } | undefined = undefined;
  /** The backends have failed, so a fallback may step in. */
  failed = false;
  isFallback = false;
  /** The backend is still sending the body, so the route's timeouts apply to it. */
  isArriving = false;

  constructor(
    public status: number,
    public headers: HeaderList,
    /** A body that is all there is a string of one character a byte, which lets it leave with the head in one write. */
    public body: string | Readable,
    /** The Content-Length to state, if it is known. */
    public length: number | undefined,
  ) {}

  static of(status: number, headers: string[] = [], text = ''): Answer {
    const bytes = toBytes(text);
    return new Answer(status, new HeaderList(headers), bytes, bytes.length);
  }

  /** Set by the time that the body ends. */
  get trailers(): HeaderList | undefined {
    this.#trailers?.removeWhere((key) => HOP_BY_HOP.has(key) || this.#dropped?.has(key) === true);
    return this.#trailers;
  }

  set trailers(trailers: HeaderList | undefined) {
    this.#trailers = trailers;
  }

  /** Why its body has broken off, if it has. */
  get whyCut(): string | undefined {
    const error = typeof this.body === 'string' ? undefined : this.body.errored;
    return error ? `the response was cut short: ${error.message}` : undefined;
  }

  /** Removes these lower-case names from the headers, and from the trailers when they come. */
  drop(keys: ReadonlySet<string>): void {
    this.#dropped = keys;
    for (const key of this.headers.keys) {
      if (keys.has(key)) return this.headers.removeWhere((other) => keys.has(other));
    }
  }

  /** A 304, or a response to HEAD, states the length of a body that it lacks. Call this to send it as any other response. */
  forgetStatedLength(): void {
    this.length = typeof this.body === 'string' ? this.body.length : undefined;
  }

  /** Frees the backend's connection, when nobody will read the body. */
  discard(): void {
    if (typeof this.body !== 'string') this.body.destroy();
  }

  /** Sends the body through a stream. An error on either side breaks both. */
  pipeThrough(through: Duplex): void {
    const { body } = this;
    const source = typeof body === 'string' ? Readable.from([Buffer.from(body, 'latin1')]) : body;
    // A stream may still fail when all has been written to it, and by then `pipeline` has stopped listening.
    this.body = pipeline(source, through, () => {}).on('error', () => {});
  }

  /** Shows the body to `onChunk` as it passes. `onEnd` is called only if it is whole. */
  watchBody(onChunk: (chunk: Buffer) => void, onEnd: () => void = () => {}): void {
    if (typeof this.body === 'string') {
      onChunk(Buffer.from(this.body, 'latin1'));
      return onEnd();
    }
    const watcher = new Transform({
      // It holds one piece at a time. What waits, waits in the body before it, which is charged for that.
      highWaterMark: 1,
      transform(chunk: Buffer, _, done) {
        onChunk(chunk);
        done(null, chunk);
      },
      flush(done) {
        onEnd();
        done();
      },
    });
    this.pipeThrough(watcher);
  }

  /** The whole body, which stays in the answer. Rejects if it is longer than `limit`, or is cut off. */
  async readBody(limit: number): Promise<Buffer> {
    if (typeof this.body === 'string') return Buffer.from(this.body, 'latin1');
    const stream = this.body;
    const account = memory.open({ isSpare: false, evict: () => stream.destroy(new Error('memory has run out')) });
    const store = new ByteStore(account);
    try {
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        if (store.length + chunk.length > limit) throw new Error(`the answer's body is larger than ${limit} bytes`);
        store.append(chunk);
      }
      const body = store.toBuffer();
      this.body = body.toString('latin1');
      return body;
    } finally {
      store.clear();
      account.close();
    }
  }
}

/** Whether an answer has no body, whatever its headers say. */
export function isBodiless(status: number, method: string): boolean {
  return status === 204 || status === 304 || method === 'HEAD';
}
