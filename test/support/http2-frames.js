// Hand-written HTTP/2, for what Node's own client and server will not send.
import { once } from 'node:events';
import net from 'node:net';
import { onCleanup } from './cleanup.js';
import { eventually } from './wait.js';

export const FRAME = {
  data: 0,
  headers: 1,
  priority: 2,
  reset: 3,
  settings: 4,
  ping: 6,
  goAway: 7,
  windowUpdate: 8,
  continuation: 9,
};
export const FLAG = { endStream: 1, ack: 1, endHeaders: 4, padded: 8, priority: 32 };
export const WHOLE_HEAD = FLAG.endHeaders | FLAG.endStream;
export const CODE = { none: 0, protocol: 1, internal: 2, flowControl: 3, refused: 7, cancel: 8, calm: 11 };
export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
export const MAX_FRAME_BYTES = 16_384;

export function frame(type, flags, streamId, payload = '') {
  const bytes = Buffer.from(payload, 'latin1');
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(bytes.length, 0, 3);
  head.writeUInt32BE(streamId, 5);
  return Buffer.concat([head, bytes]);
}

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes.toString('latin1');
}

export const reset = (streamId, code) => frame(FRAME.reset, 0, streamId, uint32(code));
export const windowUpdate = (streamId, increment) => frame(FRAME.windowUpdate, 0, streamId, uint32(increment));
export const initialWindow = (bytes) => frame(FRAME.settings, 0, 0, `\0\x04${uint32(bytes)}`);
export const streamIds = (count, first = 1) => Array.from({ length: count }, (_, index) => first + 2 * index);

/** A string as HPACK writes it without Huffman coding. */
export function hpackString(text) {
  const length = [Math.min(text.length, 127)];
  for (let rest = text.length - 127; rest >= 0; rest = rest < 128 ? -1 : rest >> 7) {
    length.push(rest < 128 ? rest : 128 | (rest & 127));
  }
  return String.fromCharCode(...length) + text;
}

/** Headers as HPACK literals, from an object or a list of pairs. */
export function headerBlock(headers) {
  const pairs = Array.isArray(headers) ? headers : Object.entries(headers);
  return pairs.map(([name, value]) => `\0${hpackString(name)}${hpackString(value)}`).join('');
}

export function requestBlock(method, path, more = {}) {
  return headerBlock({ ':method': method, ':scheme': 'http', ':authority': 'shop.test', ':path': path, ...more });
}

/** The whole frames among some bytes. */
export function framesIn(bytes) {
  const frames = [];
  for (let at = 0; at + 9 <= bytes.length;) {
    const end = at + 9 + bytes.readUIntBE(at, 3);
    if (end > bytes.length) break;
    const payload = bytes.subarray(at + 9, end);
    frames.push({ type: bytes[at + 3], flags: bytes[at + 4], streamId: bytes.readUInt32BE(at + 5), payload });
    at = end;
  }
  return frames;
}

/** Speaks frames on a socket, and starts with the preface and empty settings. */
export function frameClient(socket) {
  const received = [];
  let rest = Buffer.alloc(0);
  let pings = 0;
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    for (const next of framesIn(rest)) {
      received.push(next);
      rest = rest.subarray(9 + next.payload.length);
    }
  });
  const client = {
    socket,
    send: (...frames) => socket.write(Buffer.concat(frames.flat())),
    frames: (wanted, id) => received.filter(({ type, streamId }) => type === wanted && (id ?? streamId) === streamId),
    resetCode: (id) => client.frames(FRAME.reset, id)[0]?.payload.readUInt32BE(),
    goAway() {
      const payload = client.frames(FRAME.goAway).at(-1)?.payload;
      return payload && { code: payload.readUInt32BE(4), why: payload.toString('latin1', 8) };
    },
    /** Resolves once the server has read all that was sent before, or has given up. */
    async sync() {
      const mark = String(pings++).padStart(8);
      client.send(frame(FRAME.ping, 0, 0, mark));
      const isAnswered = () => client.frames(FRAME.ping).some(({ payload }) => String(payload) === mark);
      await eventually(() => isAnswered() || client.goAway()?.code > 0 || socket.destroyed, { interval: 1 });
    },
  };
  client.send(Buffer.from(PREFACE), frame(FRAME.settings, 0, 0));
  return client;
}

export async function connectFrames(port) {
  const socket = net.connect(port, '127.0.0.1').setNoDelay(true);
  onCleanup(() => socket.destroy());
  await once(socket, 'connect');
  return frameClient(socket);
}
