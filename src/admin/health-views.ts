// The endpoints that tell how the gateway is doing, cut down to what the caller may see.
import type { Request } from 'express';
import { CONFIG_NAME } from '../api/kinds.ts';
import { keyOf } from '../api/snapshot.ts';
import type { Compiled } from '../compile/compile.ts';
import { paced } from '../sources/pacer.ts';
import { Refused } from '../sources/writer.ts';
import { covers, type Caller } from './access.ts';
import type { CertificateRow, ConfigView, History, Page, ProblemRow, RouteDetails } from './answers.ts';
import { visibleCertificates } from './certificate-list.ts';
import { liveOf, type Gateway } from './gateway.ts';
import { sumHistory } from './history.ts';
import { findProblems } from './problems.ts';
import { detailsQuery, pageOf, parsed, routesQuery, searchFor, searchQuery, trafficQuery } from './query.ts';
import { redact } from './redact.ts';
import { remedyFor } from './remedies.ts';
import { sightOf } from './resource-problems.ts';
import { routeDetails } from './route-details.ts';
import { listRoutes, routePage } from './route-list.ts';
import { mayListAny, mayRead, routeScopes, type RouteScopes } from './route-scopes.ts';

export async function history(gateway: Gateway, caller: Caller, request: Request): Promise<History> {
  const { route } = parsed(trafficQuery, request.query);
  const scopes = await routeScopes(caller, liveOf(gateway).snapshot);
  return paced(
    sumHistory(gateway, ({ id, kind, namespace }) => (route ?? id) === id && mayRead(scopes, kind, namespace)),
  );
}

export async function details(gateway: Gateway, caller: Caller, request: Request): Promise<RouteDetails> {
  const { id } = parsed(detailsQuery, request.query);
  const scopes = await routeScopes(caller, liveOf(gateway).snapshot);
  const instances = await caller.scope('list', 'ServiceInstance');
  const [row] = (await routePage(gateway, scopes, routesQuery.parse({ id }))).items;
  if (!row) throw new Refused(404, `there is no route ${id}, or this caller may not list it`);
  return routeDetails(gateway, liveOf(gateway), row, instances);
}

async function allProblems(gateway: Gateway, caller: Caller): Promise<ProblemRow[]> {
  const compiled = liveOf(gateway);
  const scopes = await routeScopes(caller, compiled.snapshot);
  if (!mayListAny(scopes))
    throw new Refused(403, 'this token may not list routes in any namespace that the gateway knows');
  const found = await findProblems(gateway, compiled, {
    sight: await sightOf(caller, compiled),
    routes: await listRoutes(compiled, scopes),
    certificates: await certificatesIn(compiled, scopes),
  });
  // Where a message does not say what to do, a cluster's user gets the command that `sluice status` gives.
  return gateway.storage.inCluster ? found.map((one) => ({ ...one, remedy: one.remedy ?? remedyFor(one) })) : found;
}

export async function problems(gateway: Gateway, caller: Caller, request: Request): Promise<Page<ProblemRow>> {
  const query = parsed(searchQuery, request.query);
  const isFound = searchFor(query.q);
  const fits = ({ kind, id, reason, message }: ProblemRow): boolean =>
    isFound(`${kind} ${id} ${reason} ${message}`.toLowerCase());
  return pageOf((await allProblems(gateway, caller)).filter(fits), query);
}

/** Any client is shown a certificate, so the right to list routes in its namespace is enough. */
function certificatesIn(compiled: Compiled, scopes: RouteScopes): Promise<CertificateRow[]> {
  const mayShow = (namespace: string): boolean => Object.values(scopes).some((scope) => covers(scope, namespace));
  return paced(visibleCertificates(compiled, mayShow));
}

export async function certificates(gateway: Gateway, caller: Caller, request: Request): Promise<Page<CertificateRow>> {
  const query = parsed(searchQuery, request.query);
  const compiled = liveOf(gateway);
  const isFound = searchFor(query.q);
  const rows = await certificatesIn(compiled, await routeScopes(caller, compiled.snapshot));
  const fits = ({ secret, hosts, state }: CertificateRow): boolean =>
    isFound([secret, ...hosts, state].join(' ').toLowerCase());
  return pageOf(rows.filter(fits), query);
}

export async function config(gateway: Gateway, caller: Caller): Promise<ConfigView> {
  const compiled = liveOf(gateway);
  const { namespace } = compiled.work.world.options;
  await caller.require({ verb: 'get', kind: 'GatewayConfig', namespace, name: CONFIG_NAME });
  const id = keyOf(namespace, CONFIG_NAME);
  const resource = compiled.snapshot.configs.get(id);
  const conditions = compiled.judge('GatewayConfig', id)?.conditions ?? [];
  return { id, exists: resource !== undefined, spec: redact(resource?.spec ?? {}), conditions };
}
