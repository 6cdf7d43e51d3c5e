// Clients and backends on loopback.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { onCleanup } from './cleanup.js';
import { listenOnOwnPort } from './ports.js';
import { eventually } from './wait.js';

// Node's own `buffer()` goes through a Blob, which costs more than the rest of a request.
const buffer = async (stream) => Buffer.concat(await stream.toArray());

/** Sends one request with the path exactly as given. Rejects if the answer is cut off. */
export function send(port, path, { body, host = '127.0.0.1', transport = http, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const request = transport.request({ host, port, path, agent: false, ...options }, async (answer) => {
      try {
        const bytes = await buffer(answer);
        const { statusCode: status, headers, rawHeaders, trailers } = answer;
        const text = bytes.toString();
        const json =
          /json/.test(headers['content-type']) && text && !headers['content-encoding'] ? JSON.parse(text) : undefined;
        resolve({ status, headers, rawHeaders, trailers, bytes, text, json });
      } catch (error) {
        reject(error);
      }
    });
    request.on('error', reject).end(body);
  });
}

/** Starts any server, and stops it with its connections when the test ends. */
export async function listen(server, { host = '127.0.0.1', port = 0, scheme = 'http' } = {}) {
  const sockets = new Set();
  const started = { host, port, server, sockets, connections: 0 };
  server.on('connection', (socket) => {
    started.connections++;
    sockets.add(socket.on('close', () => sockets.delete(socket)).on('error', () => {}));
  });
  started.restart = async () => {
    if (started.port) await once(server.listen(started.port, host), 'listening');
    else started.port = await listenOnOwnPort(server, host);
  };
  started.stop = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  };
  await started.restart();
  started.url = `${scheme}://${host.includes(':') ? `[${host}]` : host}:${started.port}`;
  onCleanup(started.stop);
  return started;
}

/** Answers with what it has received, as JSON. */
export function echo(name = 'echo') {
  return async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const { method, url, headers, rawHeaders, trailers } = request;
    response.setHeader('Content-Type', 'application/json');
    response.end(JSON.stringify({ name, method, url, headers, rawHeaders, trailers, body: body.toString() }));
  };
}

/** `requests` lists what it has been sent. `handler` can be replaced while it runs. */
export async function startBackend(handler = echo(), options = {}) {
  const server = http.createServer({ maxHeaderSize: 256 * 1024, requestTimeout: 0 }, (request, response) => {
    backend.requests.push(request);
    backend.handler(request, response);
  });
  const backend = Object.assign(await listen(server, options), { handler, requests: [] });
  return backend;
}

/** A backend that writes bytes. `onHead` gets the socket and each request's head. */
export function startRawBackend(onHead) {
  const server = net.createServer((socket) => {
    let text = '';
    socket.on('data', (chunk) => {
      text += chunk.toString('latin1');
      for (let end; (end = text.indexOf('\r\n\r\n')) >= 0; text = text.slice(end + 4))
        onHead(socket, text.slice(0, end));
    });
  });
  return listen(server);
}

/** A client that writes bytes. `text` is all that it has read, as latin1. */
export async function connectRaw(port) {
  const socket = net.connect(port, '127.0.0.1');
  const client = { socket, text: '', closed: new Promise((resolve) => socket.on('close', resolve)) };
  socket
    .on('data', (chunk) => (client.text += chunk.toString('latin1')))
    .on('error', (error) => (client.error = error));
  client.write = (text) => socket.write(text, 'latin1');
  client.until = (pattern) =>
    eventually(() => {
      if (!pattern.test(client.text)) throw new Error(`expected ${pattern}, and got ${JSON.stringify(client.text)}`);
      return client.text;
    });
  onCleanup(() => socket.destroy());
  await once(socket, 'connect');
  return client;
}

/** Writes a request and gives all that comes back until the connection closes. */
export async function sendRaw(port, text) {
  const client = await connectRaw(port);
  client.write(text);
  await client.closed;
  return client.text;
}

/** A port on which nothing listens, and which no test that runs beside this one will take. */
export async function freePort() {
  const server = net.createServer();
  const port = await listenOnOwnPort(server, '127.0.0.1');
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** How often each value occurs among the results of `count` calls, made one after another. */
export async function tally(count, call) {
  const counts = {};
  for (let index = 0; index < count; index++) {
    const key = await call(index);
    counts[key] = (counts[key] ?? 0) + 1;
  }
  return counts;
}
