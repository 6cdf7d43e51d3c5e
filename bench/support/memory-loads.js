// Clients that make a gateway keep memory, and the backend that they need. Each load gives `served`, which counts the
// clients that the gateway still serves, and `stop`.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { listen } from '../../test/support/http.js';

const PIECE = Buffer.alloc(64 * 1024, 'x');
const DOWNLOAD_BYTES = 2 ** 30;
/** Connections that are being opened at one time. */
const OPENERS = 50;

/** /download never ends in practice, /stall reads nothing, /echo is a tunnel, and all else gets its body's size. */
export function startLoadBackend() {
  const options = { requestTimeout: 0, keepAliveTimeout: 60_000, maxHeaderSize: 128 * 1024 };
  const server = http.createServer(options, (request, response) => {
    if (request.url === '/stall') return;
    if (request.url === '/download') {
      const pour = () => {
        while (response.write(PIECE));
      };
      response.setHeader('Content-Length', DOWNLOAD_BYTES).on('drain', pour);
      return pour();
    }
    let size = 0;
    request.on('data', (chunk) => (size += chunk.length)).on('end', () => response.end(String(size)));
  });
  server.on('upgrade', (_, socket) => {
    socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
    socket.pipe(socket);
  });
  return listen(server);
}

const plain = ({ port }) => net.connect(port, '127.0.0.1');
const secureContext = tls.createSecureContext();
const tlsOptions = { servername: 'localhost', rejectUnauthorized: false, secureContext };
const secure = ({ tlsPort }) => tls.connect({ port: tlsPort, host: '127.0.0.1', ...tlsOptions });

/** What the socket reads next, or nothing if it closes. It is left paused. */
function nextText(socket) {
  return new Promise((resolve) => {
    if (socket.destroyed) resolve('');
    const done = (chunk) => {
      socket.off('data', done).off('close', done).pause();
      resolve(Buffer.isBuffer(chunk) ? chunk.toString('latin1', 0, 4096) : '');
    };
    socket.on('data', done).on('close', done).resume();
  });
}

const written = (socket, bytes) => new Promise((resolve) => socket.write(bytes, (error) => resolve(!error)));

/** Sends a request, and tells whether the response has this status. */
async function isAnswered(socket, text, status) {
  socket.write(text);
  return (await nextText(socket)).startsWith(`HTTP/1.1 ${status} `);
}

/**
 * `begin` takes a new socket as far as the load needs, and gives false if the gateway has refused it. `isServed`, if
 * there is one, is asked of the others at the end. A refused client would wait for its connection's timeout.
 */
function loadOf({ count, connect, begin, isServed }) {
  return async (gateway) => {
    const sockets = [];
    const admitted = [];
    const open = async () => {
      while (sockets.length < count) {
        const socket = connect(gateway).on('error', () => {});
        sockets.push(socket);
        const closed = new Promise((resolve) => socket.once('close', () => resolve(false)));
        if (await Promise.race([begin(socket), closed])) admitted.push(socket);
      }
    };
    await Promise.all(Array.from({ length: OPENERS }, open));
    const served = async () => {
      let total = 0;
      for (const socket of admitted) total += Number(await isServed(socket));
      return total;
    };
    return { count, served: isServed && served, stop: () => sockets.forEach((socket) => socket.destroy()) };
  };
}

const TINY_CHUNKS = 130_000;
const tinyChunks = Buffer.from(
  `POST /app/ HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\nx\r\n'.repeat(TINY_CHUNKS)}`,
);
const unfinishedHead = Buffer.from(`GET /app/ HTTP/1.1\r\nHost: a\r\nX-Long: ${'x'.repeat(60_000)}`);
const request = (path, lines = '') => `GET /app${path} HTTP/1.1\r\nHost: a\r\n${lines}\r\n`;

/** More than the kernel's buffers hold under small-buffers.sh, so that the gateway has to deliver again. */
async function readsOn(socket) {
  let wanted = 2 ** 20;
  const enough = new Promise((resolve) => socket.on('data', (chunk) => (wanted -= chunk.length) <= 0 && resolve()));
  if (!socket.destroyed) await Promise.race([enough, once(socket.resume(), 'close').catch(() => {})]);
  socket.destroy();
  return wanted <= 0;
}

const WEBSOCKETS = {
  connect: secure,
  begin: (socket) => isAnswered(socket, request('/echo', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'), 101),
};

async function echoes(socket) {
  socket.write('ping');
  return (await nextText(socket)) === 'ping';
}

/** Loads that fit in the limit, so every client must be served. Unfinished heads ask for nothing. */
export const LOADS = {
  '20 POSTs of 130,000 one-byte chunks': loadOf({
    count: 20,
    connect: plain,
    begin: (socket) => written(socket, tinyChunks),
    async isServed(socket) {
      socket.write('0\r\n\r\n');
      return (await nextText(socket)).endsWith(`\r\n${TINY_CHUNKS}`);
    },
  }),
  '5,000 unfinished heads of 60 KB': loadOf({
    count: 5000,
    connect: plain,
    begin: (socket) => written(socket, unfinishedHead),
  }),
  '300 unread downloads over TLS': loadOf({
    count: 300,
    connect: secure,
    begin: (socket) => isAnswered(socket, request('/download'), 200),
    isServed: readsOn,
  }),
  '3,000 idle WebSockets over TLS': loadOf({ ...WEBSOCKETS, count: 3000, isServed: echoes }),
};

const upload = Buffer.concat([
  Buffer.from('PUT /app/stall HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1e000\r\n'),
  Buffer.alloc(0x1e000),
]);

/** Loads that cannot fit, so some of their clients have to be refused. */
export const OVERLOADS = {
  '8,000 WebSockets over TLS': loadOf({ ...WEBSOCKETS, count: 8000 }),
  '4,000 unfinished uploads of 120 KB': loadOf({
    count: 4000,
    connect: plain,
    begin: (socket) => written(socket, upload),
  }),
  '4,000 waiting requests with 60 KB of headers': loadOf({
    count: 4000,
    connect: plain,
    begin: (socket) => written(socket, request('/stall', `X-Long: ${'x'.repeat(15_000)}\r\n`.repeat(4))),
  }),
  '30 HTTP/2 clients with 100 unread downloads each': async ({ tlsPort }) => {
    const sessions = [];
    for (let index = 0; index < 30; index++) {
      const session = http2.connect(`https://127.0.0.1:${tlsPort}`, tlsOptions).on('error', () => {});
      sessions.push(session);
      for (let stream = 0; stream < 100; stream++) session.request({ ':path': '/app/download' }).on('error', () => {});
      await sleep(100);
    }
    return { count: 3000, stop: () => sessions.forEach((session) => session.destroy()) };
  },
};
