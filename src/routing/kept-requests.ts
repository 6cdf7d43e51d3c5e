// On the chart's Gateway, naming a host must not be a way around a GatewayRoute that guards a path on all hosts.
import { isGuard } from './protection.ts';
import type { Route } from './table.ts';

/**
 * Whether a GatewayRoute keeps a request from a Gateway API route that has the more specific host.
 * One for all paths is only a fallback, so it keeps just the requests that would reach its own Services.
 */
export function keepsRequest(guard: Route, rival: Route): boolean {
  if (guard.priority < rival.priority || !isGuard(guard)) return false;
  const isForAllPaths = guard.pattern.segments.every(({ kind }) => kind === 'deep');
  return !isForAllPaths || servicesOf(guard).some((service) => servicesOf(rival).includes(service));
}

function servicesOf({ action }: Route): string[] {
  const backends = action.kind === 'backends' ? action.backends : [];
  return backends.flatMap(({ source }) => (source.kind === 'service' ? [source.service] : []));
}
