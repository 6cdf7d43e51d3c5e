// What is wrong in the resources as they are written. `problems.ts` adds what the traffic shows.
import { KINDS } from '../api/kinds.ts';
import { formatProblem } from '../api/problems.ts';
import type { Compiled } from '../compile/compile.ts';
import { objectsOf, STANDARD_KINDS, troublesOf, type StandardKind, type Trouble } from '../compile/troubles.ts';
import { covers, type Caller, type Scope } from './access.ts';
import type { ProblemRow } from './answers.ts';

const OWN_KINDS = ['GatewayConfig', 'GatewayPolicy', 'ServiceInstance'] as const;
type OwnKind = (typeof OWN_KINDS)[number];

/** Every kind but GatewayRoute, whose rows in the list of routes say what is wrong. */
export type ResourceKind = OwnKind | StandardKind;
const RESOURCE_KINDS: readonly ResourceKind[] = [...OWN_KINDS, ...STANDARD_KINDS];

/** Whether the resources of a kind in a namespace are shown. */
export type Sight = (kind: ResourceKind, namespace: string) => boolean;

/** An instance that says so itself is not at fault. */
const CHOSEN_STATES = ['OutOfService', 'Starting'];

/** The API server is asked only about the kinds that are in use. */
export async function sightOf(caller: Caller, compiled: Compiled): Promise<Sight> {
  const scopes = new Map<ResourceKind, Scope>();
  for (const kind of RESOURCE_KINDS) {
    if (resourcesOf(compiled, kind).size > 0) scopes.set(kind, await caller.scope('list', kind));
  }
  return (kind, namespace) => covers(scopes.get(kind) ?? new Set(), namespace);
}

function isOwn(kind: ResourceKind): kind is OwnKind {
  return Object.hasOwn(KINDS, kind);
}

function resourcesOf(compiled: Compiled, kind: ResourceKind): ReadonlyMap<string, { metadata: { namespace: string } }> {
  return isOwn(kind) ? compiled.snapshot[KINDS[kind].part] : objectsOf(compiled, kind);
}

export function* resourceProblems(
  compiled: Compiled,
  sight: Sight,
  kinds = RESOURCE_KINDS,
): Generator<void, ProblemRow[]> {
  const problems: ProblemRow[] = [];
  for (const kind of kinds) {
    for (const [id, { metadata }] of resourcesOf(compiled, kind)) {
      if (sight(kind, metadata.namespace)) {
        problems.push(...(isOwn(kind) ? ownProblems(compiled, kind, id) : standardProblems(compiled, kind, id)));
      }
      yield;
    }
  }
  return problems;
}

function ownProblems(compiled: Compiled, kind: OwnKind, id: string): ProblemRow[] {
  const unmet = compiled.judge(kind, id)?.conditions.find(({ status }) => status === 'False');
  if (!unmet || CHOSEN_STATES.includes(unmet.reason)) return [];
  const { type, reason, message } = unmet;
  const isGrave = type === 'Accepted' ? reason !== 'Ignored' : kind !== 'ServiceInstance';
  return [{ severity: isGrave ? 'error' : 'warning', kind, id, reason, message }];
}

function standardProblems(compiled: Compiled, kind: StandardKind, id: string): ProblemRow[] {
  // A Gateway or a ListenerSet whose parent is not there may be another controller's.
  const isDoubt = ({ severity, reason }: Trouble): boolean =>
    severity === 'warning' || (reason === 'NoParent' && !kind.endsWith('Route'));
  return troublesOf(compiled, kind, id).map((trouble) => {
    const severity = isDoubt(trouble) ? 'warning' : 'error';
    return { severity, kind, id, reason: trouble.reason, message: formatProblem(trouble) };
  });
}
