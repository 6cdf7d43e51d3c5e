import type { Socket } from 'node:net';

/** `_parent` is the TCP socket beneath TLS. `resetAndClosing` is what `resetAndDestroy` sets, which TLS sockets lack. */
type Resettable = Socket & { _parent?: Resettable | null; resetAndClosing?: boolean };

/**
 * Makes the coming `destroy` reset the connection, if its peer has stopped reading. After a plain close the kernel
 * would keep the unsent bytes for minutes, up to several MiB, and they count against the pod's limit.
 */
export function resetIfUnread(socket: Resettable): void {
  // Node cannot reset a socket that it is shutting down, and would then never close it.
  if (socket.writableLength > 0 && !socket.writableEnded) (socket._parent ?? socket).resetAndClosing = true;
}
