// Finds the route for a request.
import { fromBytes } from '../http/header-list.ts';
import { ANY_HOST, hostKeys, ownerOf } from './hosts.ts';
import { keepsRequest } from './kept-requests.ts';
import { viewFor } from './listener-view.ts';
import { compareCandidates, type Candidate } from './order.ts';
import { captureParams, type Params } from './path-pattern.ts';
import { rewritePath, type PathRewrite } from './path-rewrite.ts';
import type { Narrow } from './path-trie.ts';
import { textOf } from './plain-paths.ts';
import { isProtected } from './protection.ts';
import type { RoutedRequest } from './request.ts';
import { findSignInRoute, isSignInPath } from './sign-in.ts';
import type { Route, Table } from './table.ts';
import { narrowByValue } from './value-index.ts';
import { endOfSegments, escapesRoot, type Reading, type Target } from '../http/target.ts';

export interface Match extends Candidate {
  readonly params: Params;
  /** The raw path after stripping: `{path}` in templates. */
  readonly path: string;
  /** The raw path up to the end of what was cut, or empty if nothing was. */
  readonly prefix: string;
  /** Set when a rewrite has replaced the request's query. */
  readonly query?: string;
}

export interface Miss {
  readonly route?: undefined;
  readonly reason: 'NoRoute' | 'Misdirected' | 'BadRequest' | 'InvalidRoute';
  readonly message: string;
  readonly ignored?: boolean;
}

const NO_ROUTE: Miss = { reason: 'NoRoute', message: 'No route matches this request.' };
const IGNORED: Miss = { ...NO_ROUTE, ignored: true };
const CLOSED: Miss = { reason: 'InvalidRoute', message: "The gateway's GatewayConfig is invalid. See its status." };
const MISDIRECTED: Miss = { reason: 'Misdirected', message: 'This host needs a TLS connection of its own.' };
export const AMBIGUOUS: Miss = { reason: 'BadRequest', message: 'A backend could read this path as another one.' };

const ONLY_ANY_HOST = [ANY_HOST];
const NO_PARAMS: Params = Object.freeze(Object.create(null) as Params);

export function matchRequest(whole: Table, request: RoutedRequest): Match | Miss {
  const table = viewFor(whole, request);
  if (table === 'misdirected') return MISDIRECTED;
  const { target } = request;
  if (table.settings.closed) return CLOSED;
  const signIn = isSignInPath(target.path) ? matchSignIn(table, request) : undefined;
  if (signIn) return signIn;
  if (isIgnored(table, target)) return IGNORED;

  const winner = findWinner(table, request, target);
  if (!winner) return NO_ROUTE;

  const { route, hostKey } = winner;
  const otherCase = route.pattern.caselessStart === undefined ? undefined : checkOtherCases(table, request, route);
  if (otherCase) return otherCase;
  if (route.pathRewrite) return rewritten(table, request, winner, route.pathRewrite);

  const end = endOfSegments(target.path, route.cut.to);
  const kept = target.path.slice(0, endOfSegments(target.path, route.cut.from));
  const path = kept + target.path.slice(end);
  if (target.otherReadings.length > 0 && (escapesRoot(path) || readingsDisagree(table, request, route))) {
    return AMBIGUOUS;
  }
  const prefix = route.cut.to > route.cut.from ? target.path.slice(0, end).replace(/^[/\\]{2,}/, '/') : '';
  return { route, hostKey, params: paramsOf(winner, request, target), path, prefix };
}

/** The route's `auth.oidc` answers such a request, so it never reaches the route's action. */
function matchSignIn(table: Table, request: RoutedRequest): Match | undefined {
  const owner = ownerOf(table.owners, request.host);
  const found = findSignInRoute(table, request, (route) => mayServe(route, owner));
  return (
    found && { route: found.route, hostKey: found.hostKey, params: NO_PARAMS, path: request.target.path, prefix: '' }
  );
}

function rewritten(table: Table, request: RoutedRequest, winner: Candidate, rewrite: PathRewrite): Match | Miss {
  const result = rewritePath(rewrite, request.target);
  if (!result || readingsDisagree(table, request, winner.route)) return AMBIGUOUS;
  return { ...winner, params: NO_PARAMS, path: result.path, prefix: rewrite.prefix, query: result.query };
}

/** A route that ignores case takes /ADMIN for /admin, which may be ignored, or belong to a route that protects it. */
function checkOtherCases(table: Table, request: RoutedRequest, route: Route): Miss | undefined {
  const start = route.pattern.caselessStart ?? '';
  for (const reading of [request.target, ...request.target.otherReadings]) {
    const text = textOf(reading);
    for (const spelling of [text.toLowerCase(), start + text.slice(start.length)]) {
      if (spelling === text || spelling.toLowerCase() !== text.toLowerCase()) continue;
      const respelled = { segments: spelling.split('/').filter(Boolean), trailingSlash: reading.trailingSlash };
      if (table.settings.ignoredPatterns.find(respelled).length > 0) return IGNORED;
      const other = findWinner(table, request, respelled)?.route;
      if (other && other !== route && isProtected(other)) return AMBIGUOUS;
    }
  }
  return undefined;
}

function isIgnored({ settings: { ignoredPatterns } }: Table, target: Target): boolean {
  if (ignoredPatterns.isEmpty) return false;
  return [target, ...target.otherReadings].some((reading) => ignoredPatterns.find(reading).length > 0);
}

/** Whether another reading of the path climbs out of this route, or belongs to a route that protects it. */
function readingsDisagree(table: Table, request: RoutedRequest, route: Route): boolean {
  return request.target.otherReadings.some((reading) => {
    const other = findWinner(table, request, reading)?.route;
    return other !== route && (reading.climbs || (other !== undefined && isProtected(other)));
  });
}

function findWinner(table: Table, request: RoutedRequest, reading: Reading): Candidate | undefined {
  const narrow = request.assumes ? undefined : (routes: readonly Route[]) => narrowByValue(routes, request);
  const candidates = findCandidates(table, request.host, reading, narrow);
  const best = bestOf(candidates, table, request, reading);
  const kind = best?.route.origin.kind;
  if (!best || candidates.length === 1 || (kind !== 'HTTPRoute' && kind !== 'GRPCRoute')) return best;

  const gatewayRoutes = candidates.filter(({ route }) => route.origin.kind === 'GatewayRoute');
  const guard = bestOf(gatewayRoutes, table, request, reading);
  return guard && keepsRequest(guard.route, best.route) ? guard : best;
}

function bestOf(
  candidates: readonly Candidate[],
  table: Table,
  request: RoutedRequest,
  reading: Reading,
): Candidate | undefined {
  const owner = table.owners.size > 0 ? ownerOf(table.owners, request.host) : undefined;
  let best: Candidate | undefined;
  for (const candidate of candidates) {
    if (best && compareCandidates(best, candidate) <= 0) continue;
    if (mayServe(candidate.route, owner) && failedCondition(candidate, request, reading) === undefined)
      best = candidate;
  }
  return best;
}

/** The routes whose host and path fit, in no order. */
export function findCandidates(
  { index, listenerIndex }: Table,
  host: string,
  reading: Reading,
  narrow?: Narrow<Route>,
): Candidate[] {
  const candidates = findIn(index, host, reading, narrow);
  return listenerIndex ? candidates.concat(findIn(listenerIndex, host, reading, narrow)) : candidates;
}

function findIn(index: Table['index'], host: string, reading: Reading, narrow: Narrow<Route> | undefined): Candidate[] {
  const candidates: Candidate[] = [];
  const hasHosts = index.size > 1 || !index.has(ANY_HOST);
  for (const hostKey of hasHosts ? hostKeys(host) : ONLY_ANY_HOST) {
    const trie = index.get(hostKey);
    if (trie) for (const route of trie.find(reading, narrow)) candidates.push({ route, hostKey });
  }
  return candidates;
}

export function mayServe(route: Pick<Route, 'namespace' | 'trusted' | 'isGuest'>, owner: string | undefined): boolean {
  return owner === undefined || route.trusted || route.namespace === owner || route.isGuest === true;
}

/** The first condition that the request does not meet, in words. */
export function failedCondition(candidate: Candidate, request: RoutedRequest, reading: Reading): string | undefined {
  const { count, methods, headers, query, when, secure } = candidate.route.conditions;
  if (count === 0) return undefined;
  if (secure !== undefined && secure !== (request.arrival?.port === 'tls'))
    return `it serves only ${secure ? 'HTTPS' : 'HTTP'}`;
  if (methods.length > 0 && !methods.includes(request.method)) return 'its methods do not include this one';

  const header = headers.find(
    ({ name, holds }) => !(request.assumes?.(candidate.route, name) ?? holds(request.headers.all(name).map(fromBytes))),
  );
  if (header) return `its condition on the header ${header.name} does not hold`;

  if (query.length > 0) {
    const parameters = new URLSearchParams(request.target.query);
    const parameter = query.find(({ name, holds }) => !holds(parameters.getAll(name)));
    if (parameter) return `its condition on the query parameter ${parameter.name} does not hold`;
  }
  if (!when || request.assumes?.(candidate.route)) return undefined;
  return when(request, paramsOf(candidate, request, reading)) ? undefined : 'its when expression is false';
}

function paramsOf({ route, hostKey }: Candidate, { host }: RoutedRequest, reading: Reading): Params {
  const variable = hostKey[0] === '?' ? route.hosts.find(({ key }) => key === hostKey)?.variable : undefined;
  if (variable === undefined && route.pattern.variables.length === 0) return NO_PARAMS;
  const params = captureParams(route.pattern, reading);
  if (variable !== undefined) params[variable] = host.slice(0, host.indexOf('.'));
  return params;
}
