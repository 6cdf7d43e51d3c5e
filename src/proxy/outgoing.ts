// Builds the request that goes upstream.
import type { Policy } from '../api/policy.ts';
import { applyEdits } from '../policies/headers.ts';
import type { Exchange } from '../policies/exchange.ts';
import { cookiesOf } from '../http/header-list.ts';
import { dropOwnCookies } from '../http/own-cookies.ts';
import type { Match } from '../routing/match.ts';
import { renderTarget, variablesOf } from '../routing/rewrite.ts';
import { render } from '../routing/template.ts';
import type { Outgoing } from '../upstream/delivery.ts';
import type { Client } from './client.ts';
import { addForwarding, mayPass, passedHeaders, type Screen } from './forwarding.ts';
import { addHop, markPass } from './hops.ts';

export function forwardedHeaders(
  exchange: Exchange,
  client: Client,
  prefix: string,
  screen: Screen,
): Outgoing['headers'] {
  const headers = passedHeaders(exchange.headers, screen);
  dropOwnCookies(headers);
  if (exchange.table.settings.forwardedHeaders) addForwarding(headers, client, exchange.authority, prefix, screen);
  headers.add('X-Request-Id', exchange.id, 'x-request-id');
  addHop(headers, client);
  const { clientCertHeader } = client.connection.arrival;
  if (clientCertHeader !== undefined) headers.set('Client-Cert', clientCertHeader);
  return headers;
}

export function buildOutgoing(exchange: Exchange, client: Client, match: Match, screen: Screen): Outgoing | undefined {
  const { method, authority, body, upgrade, pinned, edits, upstreamPath } = exchange;
  const { route } = match;
  const { rewrite, loadBalancer } = route.policy;
  const target =
    upstreamPath === undefined ? renderTarget(rewrite.path, exchange, match) : upstreamPath + exchange.target.query;
  if (target === undefined) return undefined;

  const headers = forwardedHeaders(exchange, client, match.prefix, screen);
  if (route.sendsRealIP) addRealIP(headers, exchange, screen);
  let host = route.upstreamHost && render(route.upstreamHost, 'header', variablesOf(exchange, match));
  if (edits.length > 0) {
    applyEdits(headers, edits);
    host = headers.all('host').at(-1) ?? host;
    headers.remove('host');
    if (!headers.has('x-request-id')) markPass(headers, client);
  }
  // Some backends merge trailers into the headers, so they get no further than a header would.
  if (body)
    body.filterTrailers = (trailers) => trailers.removeWhere((key) => !mayPass(key, { ...screen, trusted: false }));
  return {
    method,
    target,
    authority,
    host,
    headers,
    body,
    statesLength: !body && client.headers.has('content-length'),
    upgrade,
    privateConnections: client.connection.privateConnections,
    hashKey: route.hashKey ? route.hashKey(exchange) : hashKeyOf(loadBalancer, exchange, headers),
    affinity: exchange.affinity,
    pinned,
  };
}

function addRealIP(headers: Outgoing['headers'], { table, clientIP }: Exchange, { trusted, dropped }: Screen): void {
  if (!table.settings.forwardedHeaders || dropped.has('x-real-ip')) return;
  // A proxy in front may have passed on the client's own.
  if (trusted) headers.remove('x-real-ip');
  if (!headers.has('x-real-ip')) headers.add('X-Real-IP', clientIP, 'x-real-ip');
}

function hashKeyOf(
  { policy, hashOn }: Policy['loadBalancer'],
  exchange: Exchange,
  sent: Outgoing['headers'],
): string | undefined {
  const header = hashOn.header?.toLowerCase();
  // The header may be the gateway's own, such as the user's name, or one that does not go upstream.
  if (header !== undefined) return sent.get(header) ?? exchange.headers.get(header);
  if (hashOn.cookie !== undefined) return cookiesOf(exchange.headers).get(hashOn.cookie);
  return (hashOn.clientIP ?? policy === 'Hash') ? exchange.clientIP : undefined;
}
