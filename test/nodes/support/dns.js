// Stands in for the cluster's DNS: it knows SERVICE.NAMESPACE.svc.cluster.local.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onCleanup } from '../../support/cleanup.js';
import { readQuestion } from '../../support/dns.js';
import { HOST_ADDRESS } from './network.js';

const HEADER_BYTES = 12;
const TYPE_A = 1;
const RESPONSE = 0x8580;
const NO_SUCH_NAME = 3;

function respond(query, { type, end }, address) {
  const head = Buffer.from(query.subarray(0, end)).fill(0, 6, HEADER_BYTES);
  head.writeUInt16BE(RESPONSE | (address ? 0 : NO_SUCH_NAME), 2);
  if (!address || type !== TYPE_A) return head;
  head.writeUInt16BE(1, 6);
  // The question's name, type A, class IN, five seconds to live, and four bytes.
  const record = Buffer.from('c00c' + '0001' + '0001' + '00000005' + '0004', 'hex');
  return Buffer.concat([head, record, Buffer.from(address.split('.').map(Number))]);
}

export async function startDNS(cluster) {
  async function addressOf(wanted) {
    const [, name, namespace] = /^([^.]+)\.([^.]+)\.svc\.cluster\.local$/.exec(wanted) ?? [];
    if (!name) return undefined;
    return (await cluster.get({ apiVersion: 'v1', kind: 'Service', metadata: { name, namespace } })).spec?.clusterIP;
  }
  const socket = createSocket('udp4').on('message', async (query, client) => {
    const question = readQuestion(query);
    socket.send(respond(query, question, await addressOf(question.name)), client.port, client.address);
  });
  await once(socket.bind(53, HOST_ADDRESS), 'listening');
  onCleanup(() => socket.close());
}
