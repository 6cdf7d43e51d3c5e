// Decides which namespace owns each host, over the claims of every kind of route.
import type { GatewayConfigSpec } from '../api/gateway-config.ts';
import { changedKeys, NextMap } from '../api/map-versions.ts';
import { ownerOf, parseHostPattern, SHARED, type HostPattern } from '../routing/hosts.ts';
import { compareAge } from '../routing/order.ts';
import type { Route } from '../routing/table.ts';

export interface Claimant {
  /** Its hosts are granted or refused together. The id must be unique across all kinds. */
  readonly route: Pick<Route, 'id' | 'namespace' | 'created' | 'trusted' | 'hosts'>;
  /** The claims in the route's status. */
  readonly recorded?: readonly string[];
  /** For a kind whose status cannot name hosts: the status shows that it was served before. */
  readonly wasServed?: boolean;
  /** An invalid route keeps a claim, and gains none that lasts. */
  readonly accepted: boolean;
}

/** The claimants of one kind, by id. */
export type Claimants = ReadonlyMap<string, Claimant>;

export interface Ownership {
  /** For the table: namespaces by claim. */
  readonly owners: ReadonlyMap<string, string>;
  /** The claims that last into the next compile, and go into status. */
  readonly lasting: ReadonlyMap<string, string>;
  /** For each claimant that may not serve, by id, the host that is not its own. */
  readonly refused: ReadonlyMap<string, string>;
  /** What this was decided from. */
  readonly kinds: readonly Claimants[];
  readonly sharedHosts: GatewayConfigSpec['sharedHosts'];
  /** For each claim, how many claimants make it, or CONTESTED if not all of them hold it. */
  readonly counts: ReadonlyMap<string, number>;
}

const CONTESTED = -1;

/** `kinds` must keep its order from one compile to the next. */
export function updateOwnership(
  kinds: readonly Claimants[],
  sharedHosts: Ownership['sharedHosts'],
  previous: Ownership | undefined,
): Ownership {
  if (sharedHosts.includes('*')) {
    const none = new Map<string, never>();
    const isSame = previous?.sharedHosts === sharedHosts;
    return isSame ? previous : { owners: none, lasting: none, refused: none, counts: none, kinds: [], sharedHosts };
  }
  const adjusted = previous?.sharedHosts === sharedHosts ? adjust(kinds, previous) : undefined;
  return adjusted ?? settle(kinds, sharedHosts, previous?.lasting);
}

/** The ids of the claimants that are refused now and were not before, or the other way round. */
export function changedRefusals(before: Ownership | undefined, after: Ownership): string[] {
  return before?.refused === after.refused ? [] : changedKeys(before?.refused, after.refused);
}

export function mayBeHostless(route: Pick<Route, 'trusted' | 'namespace'>, config: GatewayConfigSpec): boolean {
  return route.trusted || ['*', route.namespace].some((name) => config.hostlessNamespaces.includes(name));
}

/** Gives the hosts that are not shared with all namespaces. */
function exclusiveHosts(sharedHosts: Ownership['sharedHosts']): (claimant: Claimant) => readonly HostPattern[] {
  if (sharedHosts.length === 0) return ({ route }) => route.hosts;
  const shared = new Map(sharedHosts.map((host) => [parseHostPattern(host).claim, 'shared']));
  return ({ route }) => route.hosts.filter(({ claim }) => ownerOf(shared, claim) === undefined);
}

/**
 * Applies changes that affect no other claimant, at the cost of those changes alone.
 * Undefined if one might: a contested host, a wildcard that comes or goes, or an invalid route.
 */
function adjust(kinds: readonly Claimants[], previous: Ownership): Ownership | undefined {
  const changes = kinds.flatMap((now, index) => {
    const before = previous.kinds[index];
    return before === now ? [] : changedKeys(before, now).map((id) => [before?.get(id), now.get(id)]);
  });
  if (changes.length === 0) return previous;

  const hostsOf = exclusiveHosts(previous.sharedHosts);
  const owners = new NextMap(previous.owners);
  const lasting = new NextMap(previous.lasting);
  const counts = new NextMap(previous.counts);
  const apply = (claimant: Claimant | undefined, step: 1 | -1): boolean => {
    if (!claimant) return true;
    const { namespace } = claimant.route;
    for (const { claim } of hostsOf(claimant)) {
      const before = counts.current.get(claim) ?? 0;
      const after = before + step;
      const isForeign = (ownerOf(owners.current, claim) ?? namespace) !== namespace;
      const wildcardChanges = claim.startsWith('*') && (before === 0 || after === 0);
      if (!claimant.accepted || before === CONTESTED || isForeign || wildcardChanges) return false;
      counts.put(claim, after > 0 ? after : undefined);
      owners.put(claim, after > 0 ? namespace : undefined);
      lasting.put(claim, after > 0 ? namespace : undefined);
    }
    return true;
  };
  // Additions go first, so that an edited route never lets go of its host.
  if (!changes.every(([, now]) => apply(now, 1)) || !changes.every(([old]) => apply(old, -1))) return undefined;
  return { ...previous, kinds, owners: owners.current, lasting: lasting.current, counts: counts.current };
}

/**
 * Recorded claims come first, so that editing an older route takes nothing and every replica agrees.
 * Then come those of the last compile, which the leader may not have recorded yet, and last the new ones.
 */
function settle(
  kinds: readonly Claimants[],
  sharedHosts: Ownership['sharedHosts'],
  previous: Ownership['lasting'] | undefined,
): Ownership {
  const claimants = kinds.flatMap((kind) => [...kind.values()]);
  const hostsOf = exclusiveHosts(sharedHosts);
  const lasting = recordedClaims(claimants, hostsOf);
  for (const claimant of claimants) {
    const { namespace } = claimant.route;
    for (const { claim } of hostsOf(claimant)) {
      if (!lasting.has(claim) && previous?.get(claim) === namespace) lasting.set(claim, namespace);
    }
  }

  const owners = new Map(lasting);
  for (const host of sharedHosts) owners.set(parseHostPattern(host).claim, SHARED);

  const refused = new Map<string, string>();
  const open = claimants.filter(({ route }) => route.hosts.some(({ claim }) => lasting.get(claim) !== route.namespace));
  for (const claimant of open.sort(compareClaimants)) {
    const { route, accepted } = claimant;
    const isForeign = (claim: string): boolean => (ownerOf(owners, claim) ?? route.namespace) !== route.namespace;
    const foreign = hostsOf(claimant).find(({ claim }) => isForeign(claim));
    if (foreign && !route.trusted) {
      refused.set(route.id, foreign.text);
      continue;
    }
    for (const { claim } of hostsOf(claimant).filter((host) => !isForeign(host.claim))) {
      owners.set(claim, route.namespace);
      if (accepted) lasting.set(claim, route.namespace);
    }
  }

  const counts = new Map<string, number>();
  for (const claimant of claimants) {
    const { route, accepted } = claimant;
    for (const { claim } of hostsOf(claimant)) {
      const holds = accepted && !refused.has(route.id) && lasting.get(claim) === route.namespace;
      const before = counts.get(claim) ?? 0;
      counts.set(claim, holds && before !== CONTESTED ? before + 1 : CONTESTED);
    }
  }
  return { owners, lasting, refused, counts, kinds, sharedHosts };
}

function recordedClaims(
  claimants: readonly Claimant[],
  hostsOf: (claimant: Claimant) => readonly HostPattern[],
): Map<string, string> {
  const recorders = new Map<string, Claimant['route']>();
  for (const claimant of claimants) {
    const { route, recorded } = claimant;
    for (const { claim } of hostsOf(claimant)) {
      const other = recorders.get(claim);
      if (recorded?.includes(claim) && (!other || compareAge(route, other) < 0)) recorders.set(claim, route);
    }
  }
  return new Map([...recorders].map(([claim, { namespace }]) => [claim, namespace]));
}

function compareClaimants(a: Claimant, b: Claimant): number {
  return (
    Number(b.accepted) - Number(a.accepted) ||
    Number(b.wasServed ?? false) - Number(a.wasServed ?? false) ||
    compareAge(a.route, b.route)
  );
}

/** It names no object of the other namespace, which the reader may have no right to see. */
export function describeForeignHost(host: string): string {
  return `${host} belongs to another namespace; use another host, or add it to GatewayConfig's sharedHosts`;
}
