// The order in which routes win.
import type { Route, RouteKind } from './table.ts';

export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

type Aged = Pick<Route, 'id' | 'namespace' | 'created'>;

/** Older first, then by namespace and name, so that every replica agrees. */
export function compareAge(a: Aged, b: Aged): number {
  return compareText(a.created, b.created) || compareText(a.namespace, b.namespace) || compareText(a.id, b.id);
}

/** Exact, then the longer wildcard, then none. Of two equally long wildcards, {name} is the narrower. */
function hostRank(key: string): number {
  if (key === '') return 0;
  if (key[0] !== '*' && key[0] !== '?') return 1000;
  return 2 * key.length + (key[0] === '?' ? 1 : 0);
}

/** A route, and the key of the host pattern by which it was found. */
export interface Candidate {
  readonly route: Route;
  readonly hostKey: string;
}

/** On one host, no other kind can take a request from a GatewayRoute, and so none can get around its protection. */
const KIND_ORDER: Readonly<Record<RouteKind, number>> = { GatewayRoute: 0, GRPCRoute: 1, HTTPRoute: 2, Ingress: 3 };

/** Each is negative when `a` wins. */
const STEPS: readonly (readonly [won: string, compare: (a: Candidate, b: Candidate) => number])[] = [
  ['a higher priority won', (a, b) => b.route.priority - a.route.priority],
  ['a more specific host won', (a, b) => hostRank(b.hostKey) - hostRank(a.hostKey)],
  ['a kind of route that goes first won', (a, b) => KIND_ORDER[a.route.origin.kind] - KIND_ORDER[b.route.origin.kind]],
  ['a more specific path won', (a, b) => compareText(b.route.rank, a.route.rank)],
  ['a route with a valid match won', (a, b) => Number(a.route.guessed) - Number(b.route.guessed)],
  ['a route with more conditions won', (a, b) => conditionsOf(b.route) - conditionsOf(a.route)],
  ['a declared route or an earlier discovery rule won', (a, b) => (a.route.rule ?? -1) - (b.route.rule ?? -1)],
  ['an older route won', (a, b) => compareText(a.route.created, b.route.created)],
  ['an earlier namespace and name won', (a, b) => compareNames(a.route, b.route)],
  ['an earlier rule won', (a, b) => comparePositions(a.route, b.route)],
];

/** The other kinds have their conditions in their rank, if they count at all. */
function conditionsOf({ origin, conditions }: Route): number {
  return origin.kind === 'GatewayRoute' ? conditions.count : 0;
}

function compareNames(a: Route, b: Route): number {
  return compareText(a.namespace, b.namespace) || compareText(a.origin.name, b.origin.name);
}

function comparePositions(a: Route, b: Route): number {
  return (a.origin.position ?? 0) - (b.origin.position ?? 0) || compareText(a.id, b.id);
}

export function compareCandidates(a: Candidate, b: Candidate): number {
  for (const [, compare] of STEPS) {
    const order = compare(a, b);
    if (order !== 0) return order;
  }
  return 0;
}

export function whyItLost(winner: Candidate, loser: Candidate): string {
  if (compareCandidates(winner, loser) > 0) return 'a GatewayRoute that guards this request kept it';
  return STEPS.find(([, compare]) => compare(winner, loser) !== 0)?.[0] ?? '';
}

/** For listing. A route with several hosts stands where its most specific one puts it. */
export function inMatchOrder(routes: Iterable<Route>): Route[] {
  const candidates = [...routes].map((route) => {
    const keys = route.hosts.map(({ key }) => key).sort((a, b) => hostRank(b) - hostRank(a));
    return { route, hostKey: keys[0] ?? '' };
  });
  return candidates.sort(compareCandidates).map(({ route }) => route);
}
