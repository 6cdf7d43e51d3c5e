// Reads accepted sockets into one shared buffer. A buffer of its own for each read costs more than parsing the request.
import type { Socket } from 'node:net';
import { keepSpecimen } from './specimens.ts';

const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

/** Gets `buffer` up to `length`. The bytes are borrowed, and may be changed: the next read overwrites them. */
export type OnBytes = (buffer: Buffer, length: number) => void;

type Internals = Record<symbol, unknown> & { _handle?: { useUserBuffer?(buffer: Buffer): void } | null };

let slots: { readonly buffer?: symbol; readonly callback?: symbol } | undefined;

/**
 * Starts reading, with what the socket holds already. `socket.pause()` stops the reading, but TLS still delivers the
 * records that have arrived.
 *
 * Node has this as the `onread` option, but only for sockets that it dials. So this sets the same two fields as that
 * option does. On a Node that lacks them it falls back on `data` events.
 */
export function readBorrowed(socket: Socket, onBytes: OnBytes): void {
  const internals = socket as unknown as Internals;
  const held = socket.read() as Buffer | null;
  slots ??= { buffer: symbolOf(socket, 'kBuffer'), callback: symbolOf(socket, 'kBufferCb') };

  if (slots.buffer && slots.callback && internals._handle?.useUserBuffer) {
    internals[slots.buffer] = READ_BUFFER;
    internals[slots.callback] = (length: number): void => onBytes(READ_BUFFER, length);
    internals._handle.useUserBuffer(READ_BUFFER);
    // A closed socket no longer refers to its handle.
    keepSpecimen(internals._handle.constructor.name, internals._handle);
  } else {
    socket.on('data', (chunk: Buffer) => onBytes(chunk, chunk.length));
  }
  socket.resume();
  if (held) onBytes(held, held.length);
}

function symbolOf(socket: Socket, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(socket).find(({ description }) => description === name);
}
