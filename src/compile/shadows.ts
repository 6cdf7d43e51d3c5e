// On one host, a route of an earlier kind goes first, however broad its path. This tells the later route what it loses so.
import { parseTarget, type Target } from '../http/target.ts';
import { ownerOf } from '../routing/hosts.ts';
import { findCandidates, mayServe } from '../routing/match.ts';
import { compareCandidates, type Candidate } from '../routing/order.ts';
import { literalStart } from '../routing/plain-paths.ts';
import { checksCallers } from '../routing/protection.ts';
import type { Route, Table } from '../routing/table.ts';

/**
 * Says which route hides this one, if any does. `views` are the table as the route's ports see it.
 * Losing only some requests is told if they get around the route's protection that way.
 */
export function describeShadow(views: readonly Table[], own: Candidate): string | undefined {
  const { route } = own;
  const target = route.action.kind === 'backends' ? firstPathOf(route) : undefined;
  if (!target) return undefined;
  const rivals = views.map((view) => rivalsIn(view, own, target));

  const takesAll = ({ conditions }: Route): boolean => conditions.count === 0;
  const [winner, ...others] = rivals.map((some) => some.find(takesAll));
  if (winner && others.every(Boolean)) {
    const loss = checksCallers(route) ? 'is not served, nor protected as it says' : 'is not served';
    return `${loss}, since ${nameOf(winner, route)} takes its requests, and goes before any ${route.origin.kind}; narrow that route`;
  }

  const opener = checksCallers(route) ? rivals.flat().find(isOpen) : undefined;
  return (
    opener &&
    `does not protect all its requests, since ${nameOf(opener, route)} takes some, and goes before any ${route.origin.kind}; narrow that route`
  );
}

/** The shortest path that the route takes. Of an expression, only the start is known. */
function firstPathOf({ pattern }: Route): Target | undefined {
  const target = parseTarget(
    isExpression(pattern) ? literalStart(pattern.text.replace(/^\^/, '')) || '/' : pattern.text,
  );
  return typeof target === 'string' ? undefined : target;
}

function isExpression({ key }: Route['pattern']): boolean {
  return key === 'regex' || key === 'caseless';
}

/** The routes of other kinds that go first, and whose path covers all of this one's. */
function rivalsIn(view: Table, own: Candidate, target: Target): Route[] {
  const owner = ownerOf(view.owners, own.hostKey);
  const covers = ({ origin, pattern }: Route): boolean =>
    origin.kind !== own.route.origin.kind && (!own.route.pattern.deep || (pattern.deep && !isExpression(pattern)));
  return findCandidates(view, own.hostKey, target)
    .filter((other) => covers(other.route) && mayServe(other.route, owner) && compareCandidates(other, own) < 0)
    .map(({ route }) => route);
}

/** A GRPCRoute is meant to take the gRPC calls of its host, and leaves all else. */
function isOpen(route: Route): boolean {
  const { action, origin } = route;
  return (
    (action.kind === 'backends' || action.kind === 'forward') && origin.kind !== 'GRPCRoute' && !checksCallers(route)
  );
}

/** The reader may have no right to see another namespace's objects. */
function nameOf({ origin: { kind, name }, namespace }: Route, reader: Route): string {
  return namespace === reader.namespace ? `the ${kind} ${name}` : `the ${kind} of another namespace`;
}
