// On the chart's Gateway, a GatewayRoute goes before an HTTPRoute or a GRPCRoute. This tells those of the rules that they lose so.
import { SHADOWED } from '../../api/gateway-api/condition-types.ts';
import type { GatewayStatus } from '../../api/gateway-api/status.ts';
import type { Problem } from '../../api/problems.ts';
import type { Table } from '../../routing/table.ts';
import { describeFaults } from '../faults.ts';
import { describeShadow } from '../shadows.ts';
import { warning } from './conditions.ts';
import type { CompiledRoute } from './routes.ts';

/** The admin API asks for a status once for each of the route's matches. */
const known = new WeakMap<Table, Map<CompiledRoute, GatewayStatus>>();

/** A route's status in the finished table. */
export function withShadows(compiled: CompiledRoute, table: Table): GatewayStatus {
  if (table.index.size === 0) return compiled.status;
  const statuses = known.get(table) ?? new Map<CompiledRoute, GatewayStatus>();
  const status = statuses.get(compiled) ?? statusOf(compiled, table);
  known.set(table, statuses.set(compiled, status));
  return status;
}

function statusOf(compiled: CompiledRoute, table: Table): GatewayStatus {
  const message = describeFaults(findShadows(compiled, table));
  if (message === '') return compiled.status;
  const condition = warning(SHADOWED, 'Shadowed', message);
  const parents = compiled.status.parents.map((parent) =>
    parent.isShared ? { ...parent, conditions: [...parent.conditions, condition] } : parent,
  );
  return { parents };
}

/** One for each rule at most. */
function findShadows({ placements }: CompiledRoute, table: Table): Problem[] {
  const byRule = new Map<number, Problem>();
  for (const { hostnames, routes } of placements.filter(({ isShared }) => isShared)) {
    for (const route of routes) {
      const { position = 0 } = route.origin;
      const message = hostnames.map((hostKey) => describeShadow([table], { route, hostKey })).find(Boolean);
      if (message !== undefined) byRule.set(position, { path: ['spec', 'rules', position], message });
    }
  }
  return [...byRule.values()];
}
