// A DNS server that knows what a test tells it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import ipaddr from 'ipaddr.js';
import { onCleanup } from './cleanup.js';

const HEADER_BYTES = 12;
const TYPES = { 1: 'ipv4', 28: 'ipv6' };
const CODES = { ok: 0, failure: 2, unknown: 3 };

export function readQuestion(query) {
  const labels = [];
  let offset = HEADER_BYTES;
  for (; query[offset] > 0; offset += query[offset] + 1) {
    labels.push(query.toString('latin1', offset + 1, offset + 1 + query[offset]));
  }
  return { name: labels.join('.').toLowerCase(), type: query.readUInt16BE(offset + 1), end: offset + 5 };
}

function writeResponse(query, { type, end }, code, addresses) {
  const head = Buffer.from(query.subarray(0, end));
  head.writeUInt16BE(0x8180 | code, 2);
  head.fill(0, 6, HEADER_BYTES).writeUInt16BE(addresses.length, 6);
  const records = addresses.map((address) => {
    const bytes = address.toByteArray();
    // A pointer to the question's name, the type, the class, a TTL of 0, and the address.
    return Buffer.from([0xc0, HEADER_BYTES, 0, type, 0, 1, 0, 0, 0, 0, 0, bytes.length, ...bytes]);
  });
  return Buffer.concat([head, ...records]);
}

/**
 * `zone(name, family)` gives a list of addresses, 'silence', 'failure', or undefined for a name that does not exist.
 * It can be replaced while the server runs. `asked` lists the names in the queries for IPv4 addresses.
 */
export async function startDNS(zone, { host = '127.0.0.1', port = 0 } = {}) {
  const socket = createSocket('udp4');
  const server = { zone, asked: [] };
  socket.on('message', (query, client) => {
    const question = readQuestion(query);
    const family = TYPES[question.type];
    if (family === 'ipv4') server.asked.push(question.name);
    const known = server.zone(question.name, family) ?? 'unknown';
    if (known === 'silence') return;
    const listed = Array.isArray(known) ? known.map((text) => ipaddr.parse(text)) : [];
    const addresses = listed.filter((address) => address.kind() === family);
    const code = Array.isArray(known) ? CODES.ok : CODES[known];
    socket.send(writeResponse(query, question, code, addresses), client.port, client.address);
  });
  await once(socket.bind(port, host), 'listening');
  onCleanup(() => new Promise((resolve) => socket.close(resolve)));
  return Object.assign(server, { address: `${host}:${socket.address().port}` });
}
