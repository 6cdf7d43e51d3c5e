// The record of requests, cut down to the routes that the caller may see.
import * as z from 'zod';
import * as f from '../api/fields.ts';
import type { RecordedRequest } from '../telemetry/recorded-request.ts';
import { liveOf, type Gateway } from './gateway.ts';
import { maySee, type RouteScopes } from './route-scopes.ts';

const STATUS_FILTER = /^[1-5](\d\d|xx)(,[1-5](\d\d|xx))*$/i;

export const requestsQuery = z.object({
  failed: z.enum(['true', 'false']).optional().describe("Each route's latest failures, in place of live requests."),
  after: z.coerce.number().int().min(0).optional().describe('The `next` of the last answer. Without it, start now.'),
  namespace: f.namespaceName.optional().describe("Only the requests of this namespace's routes."),
  route: f.text(1024).optional().describe("Only this route's: its id, or a resource's name or namespace/name."),
  host: f.text(253).optional().describe('Only those for this host.'),
  status: f
    .text(256)
    .regex(STATUS_FILTER, 'must be statuses such as 404 or 5xx, with commas between them')
    .optional()
    .describe('Only these statuses, such as 404,5xx.'),
});

export interface RequestPage {
  readonly items: readonly RecordedRequest[];
  readonly next: number;
  /** Requests, of any route, that left the record before this call. */
  readonly missed: number;
}

type Query = z.output<typeof requestsQuery>;

export function listRequests(gateway: Gateway, scopes: RouteScopes, query: Query): RequestPage {
  const record = gateway.requests;
  const next = record.sequence;
  const { requests, missed } =
    query.failed === 'true' ? { requests: record.failuresOf(), missed: 0 } : record.watch(query.after ?? next);
  return { items: requests.filter(filterFor(gateway, scopes, query)), next, missed };
}

function filterFor(gateway: Gateway, scopes: RouteScopes, query: Query): (request: RecordedRequest) => boolean {
  const { routes } = liveOf(gateway).table;
  const statuses = query.status?.toLowerCase().split(',');
  const hasStatus = (status: string): boolean =>
    statuses?.some((one) => status.startsWith(one.replace('xx', ''))) ?? true;

  function isOfWantedRoute(id: string | undefined): boolean {
    const route = id === undefined ? undefined : routes.get(id);
    // A request without a route may have been meant for any namespace.
    if (!route) return scopes.GatewayRoute === 'all' && query.namespace === undefined && query.route === undefined;
    const { namespace, origin } = route;
    const names = [route.id, route.id.slice(namespace.length + 1), origin.name, `${namespace}/${origin.name}`];
    const isNamed = query.route === undefined || names.includes(query.route);
    return isNamed && (query.namespace ?? namespace) === namespace && maySee(scopes, route);
  }
  return ({ route, host, status }) =>
    (query.host?.toLowerCase() ?? host) === host && hasStatus(String(status)) && isOfWantedRoute(route);
}
