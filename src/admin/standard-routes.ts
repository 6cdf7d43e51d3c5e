// The routes of Ingresses, HTTPRoutes and GRPCRoutes, with conditions like a GatewayRoute's.
import { GATEWAY_KINDS, type RouteKind as GatewayRouteKind } from '../api/gateway-api/kinds.ts';
import { formatPath, formatProblem } from '../api/problems.ts';
import { keyOf } from '../api/snapshot.ts';
import type { Verdict } from '../api/status.ts';
import type { Compiled } from '../compile/compile.ts';
import { fails, holds } from '../compile/faults.ts';
import { READY } from '../compile/gateway-route/status.ts';
import type { IngressFinding } from '../compile/ingress/verdict.ts';
import { isWell, parentName } from '../compile/troubles.ts';
import { endpointsOf, entryOf } from '../routing/endpoints.ts';
import type { Route, RouteKind, Table } from '../routing/table.ts';
import type { FindingRow } from './answers.ts';

export type StandardRouteKind = Exclude<RouteKind, 'GatewayRoute'>;

/** One route of a resource, or the resource itself if it has none in the table. */
export interface StandardRoute {
  readonly id: string;
  readonly kind: StandardRouteKind;
  readonly namespace: string;
  /** The name of the resource. */
  readonly resource: string;
  readonly route: Route | undefined;
  readonly conditions: readonly Verdict[];
}

const GATEWAY_ROUTE_KINDS: readonly GatewayRouteKind[] = ['HTTPRoute', 'GRPCRoute'];
const ACCEPTED = holds('Accepted', 'The Ingress is valid.');

/** In no order. Other controllers' resources are left out. */
export function* listStandardRoutes(compiled: Compiled): Generator<void, StandardRoute[]> {
  const list: StandardRoute[] = [];
  const served = new Set<string>();
  for (const route of compiled.table.routes.values()) {
    const { kind, name: resource } = route.origin;
    if (kind === 'GatewayRoute') continue;
    const { id, namespace } = route;
    const own = conditionsOf(compiled, kind, keyOf(namespace, resource)) ?? [];
    list.push({ id, kind, namespace, resource, route, conditions: [...own, readiness(route, own, compiled.table)] });
    yield void served.add(resourceId(kind, namespace, resource));
  }

  for (const kind of ['Ingress', ...GATEWAY_ROUTE_KINDS] as const) {
    const objects = kind === 'Ingress' ? compiled.snapshot.ingresses : compiled.snapshot[GATEWAY_KINDS[kind].part];
    for (const [key, { metadata }] of objects) {
      const { namespace, name: resource } = metadata;
      const id = resourceId(kind, namespace, resource);
      const own = served.has(id) ? undefined : conditionsOf(compiled, kind, key);
      const conditions = own && [...own, readinessWithoutRoutes(own, findingsOf(compiled, kind, key))];
      if (conditions) list.push({ id, kind, namespace, resource, route: undefined, conditions });
      yield;
    }
  }
  return list;
}

function resourceId(kind: StandardRouteKind, namespace: string, name: string): string {
  return `${namespace}/${kind.toLowerCase()}:${name}`;
}

function findingsOf(compiled: Compiled, kind: StandardRouteKind, key: string): readonly IngressFinding[] {
  return (kind === 'Ingress' ? compiled.judgeIngress(key)?.findings : undefined) ?? [];
}

/** Those of the whole resource. Undefined if it is not Sluice's. */
function conditionsOf(compiled: Compiled, kind: StandardRouteKind, key: string): readonly Verdict[] | undefined {
  if (kind === 'Ingress') {
    const closers = compiled.judgeIngress(key)?.findings.filter(({ fate }) => fate === 'closed');
    return (
      closers && [closers[0] ? fails('Accepted', closers[0].reason, closers.map(formatProblem).join('; ')) : ACCEPTED]
    );
  }
  const parents = compiled.gatewayStatus(kind, key)?.parents ?? [];
  if (parents.length <= 1) return parents[0]?.conditions;

  // Each type once: the first parent under which it is at fault, or else the first.
  const namespace = key.slice(0, key.indexOf('/'));
  const byType = new Map<string, Verdict>();
  for (const parent of parents) {
    for (const condition of parent.conditions) {
      const known = byType.get(condition.type);
      if (known && (!isWell(known) || isWell(condition))) continue;
      const message = `On ${parentName(parent, namespace)}: ${condition.message}`;
      byType.set(condition.type, isWell(condition) ? condition : { ...condition, message });
    }
  }
  return [...byType.values()];
}

function notReady(conditions: readonly Verdict[]): Verdict | undefined {
  const cause = conditions.find((condition) => !isWell(condition));
  return cause && fails('Ready', cause.reason, cause.message);
}

function readiness({ action }: Route, conditions: readonly Verdict[], table: Table): Verdict {
  const isClosed = action.kind === 'invalid' || (action.kind === 'backends' && action.backends.length === 0);
  if (isClosed)
    return notReady(conditions) ?? fails('Ready', 'InvalidRoute', 'The rule has no backend that can be used.');
  if (action.kind !== 'backends') return READY;

  const { backends } = action;
  if (backends.some((backend) => endpointsOf(backend, entryOf(backend, table)).length > 0)) return READY;
  const names = backends.map(({ name }) => name).join(', ');
  return backends.every(({ source }) => source.kind === 'service' && !table.services.has(source.service))
    ? fails('Ready', 'ServiceNotFound', `there is no Service ${names}; create it, or correct the name`)
    : fails('Ready', 'NoEndpoints', `no endpoint of ${names} is ready; check the pods' readiness`);
}

/** A sound canary has no routes of its own, and neither has an Ingress that only brings a certificate. */
function readinessWithoutRoutes(conditions: readonly Verdict[], findings: readonly IngressFinding[]): Verdict {
  const lost = findings.find(({ path, isProblem }) => isProblem && path[1] === 'rules');
  const refusal = notReady(conditions) ?? (lost && fails('Ready', lost.reason, formatProblem(lost)));
  return refusal ?? holds('Ready', 'It is in effect, and has no routes of its own.');
}

export function findingRows(
  compiled: Compiled,
  { kind, namespace, resource }: StandardRoute,
): FindingRow[] | undefined {
  if (kind !== 'Ingress') return undefined;
  return findingsOf(compiled, kind, keyOf(namespace, resource)).map(({ path, fate, message, isProblem }) => {
    const field = formatPath(path[1] === 'annotations' ? path.slice(2) : path);
    return { field, fate, message, isProblem };
  });
}

/** The Gateways or ListenerSets of Sluice's that the route names. */
export function parentNames(compiled: Compiled, { kind, namespace, resource }: StandardRoute): string[] | undefined {
  if (kind === 'Ingress') return undefined;
  const parents = compiled.gatewayStatus(kind, keyOf(namespace, resource))?.parents ?? [];
  return [...new Set(parents.map((parent) => parentName(parent, namespace)))];
}
