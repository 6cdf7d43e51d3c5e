import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { resetIfUnread } from '../../src/http/socket-reset.ts';
import { createAuthority } from '../support/certificates.js';
import { listen } from '../support/http.js';

/** More than the kernel's buffers hold. */
const UNREAD = Buffer.alloc(32 * 2 ** 20);

async function connectedPair(isSecure) {
  const { cert, key } = createAuthority().issue('localhost');
  const server = isSecure ? tls.createServer({ cert, key }) : net.createServer();
  const { host, port } = await listen(server);
  const client = (isSecure ? tls : net).connect({ host, port, rejectUnauthorized: false });
  const [socket] = await once(server, isSecure ? 'secureConnection' : 'connection');
  return { client: client.on('error', () => {}), socket: socket.on('error', () => {}) };
}

describe.each([
  ['a plain connection', false],
  ['a TLS connection', true],
])('%s', (_, isSecure) => {
  test.each([
    ['is reset if its peer does not read', UNREAD, 'ECONNRESET'],
    ['is closed in good order if nothing waits', undefined, undefined],
  ])('%s', async (_, bytes, code) => {
    const { client, socket } = await connectedPair(isSecure);
    if (bytes) socket.write(bytes);
    resetIfUnread(socket);
    await once(socket.destroy(), 'close');
    // A first write to a peer that has only closed succeeds. One that has reset refuses it.
    const error = await new Promise((resolve) => client.write('x', resolve));
    expect((client.errored ?? error)?.code).toBe(code);
    client.destroy();
  });
});
