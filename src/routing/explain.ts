// Says what the gateway would do with a request, by the functions that the proxy itself uses.
import { ERROR_STATUS, type ErrorReason } from '../api/reasons.ts';
import { HeaderList, toBytes } from '../http/header-list.ts';
import { arrivalsFor, gatewayAt } from './explain-arrival.ts';
import { explainEndpoints } from './explain-endpoints.ts';
import { explainSteps } from './explain-steps.ts';
import { hostOf, ownerOf } from './hosts.ts';
import { viewFor } from './listener-view.ts';
import { AMBIGUOUS, failedCondition, findCandidates, matchRequest, mayServe, type Match } from './match.ts';
import { compareCandidates, whyItLost } from './order.ts';
import type { RoutedRequest } from './request.ts';
import { droppedAcross, MAX_FORWARD_HOPS, onBackend, onBasePath, renderLocation, renderTarget } from './rewrite.ts';
import type { Action, Backend, Route, RouteKind, Table } from './table.ts';
import { parseTarget, splitURL } from '../http/target.ts';
import { encodeUnsafe } from './template.ts';

export interface Question {
  /** A whole URL, or only a path. */
  readonly url: string;
  readonly method?: string;
  readonly headers?: readonly (readonly [string, string])[];
  /** The Gateway at which the request arrives. Without it, the first place where some route takes it. */
  readonly gateway?: string;
  /** Without it, 127.0.0.1. */
  readonly clientIP?: string;
}

/** What one policy does with the request. `depends`: only the running gateway, or a credential's check, can tell. */
export interface PolicyStep {
  name: string;
  outcome: 'passes' | 'refuses' | 'answers' | 'depends';
  detail: string;
  status?: number;
  reason?: ErrorReason;
  location?: string;
}

export interface Hop {
  readonly request: RoutedRequest;
  readonly authority: string;
  readonly match: Match;
}

/** Routing knows no policy, so policies/explain.ts brings these. */
export interface Policies {
  matchPreflight(table: Table, request: RoutedRequest): Match | undefined;
  stepsOf(hop: Hop): PolicyStep[];
}

/** What stays the same from one forward to the next. */
interface Inquiry {
  readonly table: Table;
  readonly policies: Policies | undefined;
  readonly authority: string;
}

export interface Explanation {
  url: string;
  route: string | null;
  /** The resource that the route is a part of, unless that is a GatewayRoute. */
  resource?: { kind: RouteKind; namespace: string; name: string };
  /** The Gateway whose listener takes the request. */
  gateway?: string;
  /** The discovery rule that made the route. */
  rule?: string;
  action: Action['kind'] | null;
  /** Set when the gateway would answer by itself. After a refusal, the fields below say where an admitted request goes. */
  status?: number;
  reason?: ErrorReason;
  message?: string;
  location?: string;
  backends: Record<string, unknown>[];
  upstreamPath: string | null;
  forwardedPrefix: string | null;
  droppedHeaders: string[];
  params?: Record<string, string>;
  policies?: PolicyStep[];
  /** For a forward: what happens at the next hop. */
  forwarded?: Explanation;
  candidates: { route: string; lost: string }[];
}

export class BadQuestion extends Error {}

/** Without `policies` it explains the routing alone, and not what policies or a lack of endpoints make of it. */
export function explain(table: Table, question: Question, policies?: Policies): Explanation {
  const { url, method = 'GET', clientIP = '127.0.0.1' } = question;
  const written = encodeUnsafe(url.replace(/#.*/s, ''));
  const parts = written.startsWith('/') ? { authority: 'localhost', rest: written } : splitURL(written);
  const headers = new HeaderList(question.headers?.flatMap(([name, value]) => [name, toBytes(value)]));
  const host = parts && hostOf(headers.get('host') ?? parts.authority);
  if (!parts || host === undefined) throw new BadQuestion(`"${url}" is not a URL such as http://gateway/users/7`);
  const scheme = /^https:/i.test(written) ? 'https' : 'http';
  const port = Number(/:(\d+)$/.exec(parts.authority)?.[1]) || undefined;
  const arrivals = arrivalsFor(table.ports, { secure: scheme === 'https', host, port, gateway: question.gateway });

  const request = { method, host, headers, clientIP, scheme } as const;
  const inquiry = { table, policies, authority: headers.get('host') ?? parts.authority };
  const outcomes = arrivals.map((arrival) => explainHop(inquiry, url, { ...request, arrival }, parts.rest, []));
  const outcome = outcomes.find(({ route }) => route !== null) ?? outcomes[0];
  if (!outcome) throw new BadQuestion(`no Gateway ${question.gateway} listens on the scheme and port of "${url}"`);
  return outcome;
}

function explainHop(
  inquiry: Inquiry,
  url: string,
  base: Omit<RoutedRequest, 'target'>,
  text: string,
  earlier: Route[],
): Explanation {
  const { table, policies, authority } = inquiry;
  const nothing = { backends: [], upstreamPath: null, forwardedPrefix: null, droppedHeaders: [], candidates: [] };
  const result: Explanation = { url, route: null, action: null, ...nothing };
  const target = parseTarget(text);
  if (typeof target === 'string') return { ...result, ...refusal('BadRequest', target) };

  const request = { ...base, target };
  const gateway = base.arrival && gatewayAt(table.ports, base.arrival, base.host);
  if (gateway) result.gateway = gateway.name;
  const match = policies?.matchPreflight(table, request) ?? matchRequest(table, request);
  if (!match.route) {
    const message = match.ignored ? "The path matches one of GatewayConfig's ignoredPatterns." : match.message;
    return { ...result, ...refusal(match.reason, message), candidates: losers(table, request, message) };
  }

  const { route, params } = match;
  result.route = route.id;
  const { kind, name } = route.origin;
  if (kind !== 'GatewayRoute') result.resource = { kind, namespace: route.namespace, name };
  result.action = route.action.kind;
  result.candidates = losers(table, request, match);
  if (route.rule !== undefined) result.rule = `discovery[${route.rule}]`;
  if (Object.keys(params).length > 0) result.params = { ...params };
  const admitted = {
    ...result,
    ...explainAction(inquiry, request, match, earlier),
    ...explainSteps(route, request, gateway?.port),
  };
  if (!policies) return admitted;
  if (admitted.status === undefined) Object.assign(admitted, explainEndpoints(table, route));
  // A broken route runs none of its policies.
  return route.action.kind === 'invalid' ? admitted : behind(policies.stepsOf({ request, authority, match }), admitted);
}

/** The first policy that answers or refuses takes the place of the action. */
function behind(policies: PolicyStep[], admitted: Explanation): Explanation {
  const stop = policies.find(({ outcome }) => outcome === 'refuses' || outcome === 'answers');
  if (!stop) return { ...admitted, policies };
  const { status, reason, detail: message, location } = stop;
  return { ...admitted, policies, status, reason, message, location };
}

function explainAction(inquiry: Inquiry, request: RoutedRequest, match: Match, earlier: Route[]): Partial<Explanation> {
  const { route } = match;
  const { action } = route;
  switch (action.kind) {
    case 'invalid':
      return refusal('InvalidRoute', 'The route is faulty. Its status, or `sluice validate`, says why.');
    case 'respond':
      return { status: action.status };
    case 'redirect':
      return { status: action.status, location: renderLocation(action.location, request, match) };
    case 'forward': {
      const next = renderTarget(action.path, request, match);
      if (next === undefined) return refusal(AMBIGUOUS.reason, AMBIGUOUS.message);
      if (earlier.length >= MAX_FORWARD_HOPS) return refusal('InvalidRoute', 'The request is forwarded too often.');
      const path = onBasePath('', next);
      return { upstreamPath: path, forwarded: explainHop(inquiry, path, request, path, [...earlier, route]) };
    }
    case 'backends': {
      const target = renderTarget(route.policy.rewrite.path, request, match);
      if (target === undefined) return refusal(AMBIGUOUS.reason, AMBIGUOUS.message);
      const first = action.backends.find(({ weight, backup }) => weight > 0 && !backup) ?? action.backends[0];
      return {
        backends: action.backends.map((backend) => describeBackend(backend, route)),
        upstreamPath: first ? onBackend(first, target) : null,
        forwardedPrefix: match.prefix,
        droppedHeaders: [...droppedAcross(earlier, route)],
      };
    }
  }
}

function refusal(reason: ErrorReason, message: string): Partial<Explanation> {
  return { status: ERROR_STATUS[reason], reason, message };
}

/** A backend as one would write it, without its defaults. */
function describeBackend({ name, source, weight, backup }: Backend, route: Route): Record<string, unknown> {
  const described: Record<string, unknown> = { [source.kind]: name };
  if (source.kind === 'service') {
    const [namespace] = source.service.split('/');
    if (namespace !== route.namespace) described.namespace = namespace;
    if (source.port !== '') described.port = source.port;
    if (Object.keys(source.subset).length > 0) described.subset = source.subset;
    if (source.instance !== undefined) described.instance = source.instance;
  }
  if (weight !== 1) described.weight = weight;
  if (backup) described.backup = true;
  return described;
}

/** The other routes whose host and path fit. With no winner, `outcome` says what stopped the request. */
function losers(whole: Table, request: RoutedRequest, outcome: Match | string): Explanation['candidates'] {
  const table = viewFor(whole, request);
  if (table === 'misdirected') return [];
  const owner = ownerOf(table.owners, request.host);
  const lost = new Map<string, string>();
  for (const candidate of findCandidates(table, request.host, request.target).sort(compareCandidates)) {
    const { route } = candidate;
    if (lost.has(route.id) || (typeof outcome !== 'string' && route === outcome.route)) continue;
    const unmet = mayServe(route, owner)
      ? failedCondition(candidate, request, request.target)
      : 'the host belongs to another namespace';
    lost.set(route.id, unmet ?? (typeof outcome === 'string' ? outcome : whyItLost(outcome, candidate)));
  }
  return [...lost].map(([route, why]) => ({ route, lost: why }));
}
