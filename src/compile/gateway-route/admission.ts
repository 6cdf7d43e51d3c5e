// Decides which routes enter the table: hosts must be their namespace's, and no older route may have the same match.
import type { GatewayConfigSpec } from '../../api/gateway-config.ts';
import { changedKeys, NextMap } from '../../api/map-versions.ts';
import type { Resource, Snapshot } from '../../api/snapshot.ts';
import { compareAge } from '../../routing/order.ts';
import type { Route } from '../../routing/table.ts';
import type { Fault } from '../faults.ts';
import {
  describeForeignHost,
  changedRefusals,
  mayBeHostless,
  type Claimant,
  type Claimants,
  type Ownership,
} from '../ownership.ts';
import type { Resolved } from './resolve.ts';
import { sameItems } from '../same-items.ts';

type Declared = ReadonlyMap<string, Resolved>;

export interface Admission {
  readonly routes: ReadonlyMap<string, Route>;
  readonly ownership: Ownership;
  /** Why each other route is kept out, by id. */
  readonly exclusions: ReadonlyMap<string, Fault>;
  /** What this was decided from. The next admission looks only at what differs. */
  readonly declared: Declared;
  readonly config: GatewayConfigSpec;
  /** The routes that may serve their hosts, by conflict key. The oldest comes first. */
  readonly rivals: ReadonlyMap<string, readonly Route[]>;
}

/** `changed` names the routes whose result or whose resource differs from that behind `previous`. */
export function* claimHosts(
  declared: Declared,
  resources: Snapshot['routes'],
  changed: Iterable<string>,
  previous: Claimants | undefined,
): Generator<void, Claimants> {
  const claimants = new NextMap(previous);
  for (const id of changed) yield claimants.put(id, claimantOf(declared.get(id), resources.get(id)));
  return claimants.current;
}

export function* admit(
  declared: Declared,
  ownership: Ownership,
  config: GatewayConfigSpec,
  previous: Admission | undefined,
): Generator<void, Admission> {
  const base = previous?.config === config ? previous : undefined;
  // A change of owners reaches routes that have not changed themselves.
  const dirty = new Set([...changedKeys(base?.declared, declared), ...changedRefusals(base?.ownership, ownership)]);

  const routes = new NextMap(base?.routes);
  const exclusions = new NextMap(base?.exclusions);
  const contests = new Map<string, Set<Route>>();
  const contestOf = ({ draft: { conflictKey } }: Resolved): Set<Route> => {
    const contest = contests.get(conflictKey) ?? new Set(base?.rivals.get(conflictKey));
    contests.set(conflictKey, contest);
    return contest;
  };
  for (const id of dirty) {
    const [old, now] = [base?.declared.get(id), declared.get(id)];
    if (old?.route) contestOf(old).delete(old.route);
    const fault = now?.route && hostFault(now.route, ownership, config);
    if (now?.route && !fault) {
      contestOf(now).add(now.route);
    } else {
      routes.put(id, undefined);
      exclusions.put(id, fault);
    }
    yield;
  }

  const rivals = new NextMap(base?.rivals);
  for (const [conflictKey, contest] of contests) {
    const byAge = [...contest].sort(compareAge);
    const [winner] = byAge;
    if (!sameItems(byAge, base?.rivals.get(conflictKey) ?? [])) rivals.put(conflictKey, winner && byAge);
    for (const route of byAge) {
      routes.put(route.id, route === winner ? route : undefined);
      exclusions.put(route.id, route === winner ? undefined : conflicted(route, winner as Route));
      yield;
    }
  }
  return {
    routes: routes.current,
    ownership,
    exclusions: exclusions.current,
    declared,
    config,
    rivals: rivals.current,
  };
}

function claimantOf(resolved: Resolved | undefined, resource: Resource | undefined): Claimant | undefined {
  if (!resolved?.route || resolved.route.hosts.length === 0) return undefined;
  const accepted = resolved.draft.faults.every(({ reason }) => reason !== 'Invalid');
  return { route: resolved.route, accepted, recorded: resource?.status?.claimedHosts };
}

function hostFault(route: Route, { refused }: Ownership, config: GatewayConfigSpec): Fault | undefined {
  const foreignHost = refused.get(route.id);
  if (foreignHost !== undefined) return notOwned(foreignHost);
  return route.hosts.length > 0 || mayBeHostless(route, config) ? undefined : NEEDS_HOSTS;
}

const HOSTS = ['spec', 'match', 'hosts'];

const NEEDS_HOSTS: Fault = {
  reason: 'HostNotOwned',
  path: HOSTS,
  message:
    "this namespace may not have routes without hosts; name a host, or add it to GatewayConfig's hostlessNamespaces",
};

// Neither message names another namespace's objects, which the reader may have no right to see.

function notOwned(host: string): Fault {
  return { reason: 'HostNotOwned', path: HOSTS, message: describeForeignHost(host) };
}

function conflicted(route: Route, winner: Route): Fault {
  const other = winner.namespace === route.namespace ? winner.id : 'a route of another namespace';
  const message = `${other} has the same priority and match, and came first; change the match or the priority`;
  return { reason: 'Conflicted', path: ['spec', 'match'], message };
}
