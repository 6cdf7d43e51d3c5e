// What /metrics reports. No label comes from a request: all are from the table.
// None is named service or endpoint, which the Prometheus operator sets on every target.
import type { Compiled } from '../compile/compile.ts';
import { memory } from '../http/memory-budget.ts';
import { paced } from '../sources/pacer.ts';
import { processFamilies } from '../telemetry/metrics-process.ts';
import { counter, gauge, renderMetrics, samplesOf, type Family, type Sample } from '../telemetry/metrics-text.ts';
import { trafficFamilies, type Counted } from '../telemetry/metrics-traffic.ts';
import type { RouteKind, RouteState, ServiceRow } from './answers.ts';
import { certificateFamilies } from './certificate-metrics.ts';
import type { Gateway } from './gateway.ts';
import { fileProblems } from './problems.ts';
import { resourceProblems, type ResourceKind } from './resource-problems.ts';
import { stateOf } from './route-list.ts';
import { ALL_ROUTES } from './route-scopes.ts';
import { listServices } from './service-list.ts';
import { listStandardRoutes } from './standard-routes.ts';

export function readMetrics(gateway: Gateway): Promise<Buffer[]> {
  return paced(read(gateway));
}

function* read(gateway: Gateway): Generator<void, Buffer[]> {
  const { compiled } = gateway.controller;
  const services = compiled ? yield* listServices(gateway, compiled, { routes: ALL_ROUTES, instances: 'all' }) : [];
  const counted = gateway.routeStats().map(([{ id }, stats]): Counted => [id, stats]);
  return yield* renderMetrics([
    ...trafficFamilies([['', gateway.unroutedStats], ...counted]),
    ...(yield* upstreamFamilies(services, new Set(counted.map(([id]) => id)))),
    ...(yield* routeFamilies(compiled)),
    yield* brokenFamily(gateway, compiled),
    ...(yield* certificateFamilies(compiled)),
    ...gatewayFamilies(gateway),
    ...memoryFamilies(),
    ...processFamilies(),
  ]);
}

function* routeFamilies(compiled: Compiled | undefined): Generator<void, Family[]> {
  const none = (): Record<RouteState, number> => ({ ready: 0, failing: 0, disabled: 0 });
  const total = none();
  const byKind = new Map<RouteKind, Record<RouteState, number>>();
  const count = (kind: RouteKind, state: RouteState): void => {
    const counts = byKind.get(kind) ?? none();
    byKind.set(kind, counts);
    counts[state]++;
    total[state]++;
  };
  if (compiled) {
    for (const id of compiled.snapshot.routes.keys()) {
      yield count('GatewayRoute', stateOf(compiled.judge('GatewayRoute', id)?.conditions ?? []));
    }
    for (const { ready } of [...compiled.work.discovered.values()].flat())
      count('GatewayRoute', ready ? 'ready' : 'failing');
    for (const { kind, conditions } of yield* listStandardRoutes(compiled)) yield count(kind, stateOf(conditions));
  }
  const samples = (counts: Record<RouteState, number>, labels: Sample[0] = {}): Sample[] =>
    Object.entries(counts).map(([state, value]) => [{ ...labels, state }, value]);
  return [
    gauge('routes', 'Routes, by state.', compiled ? samples(total) : []),
    gauge(
      'routes_by_kind',
      'Routes, by kind and state.',
      samplesOf(byKind, ([kind, counts]) => samples(counts, { kind })),
    ),
  ];
}

/** Routes are counted by `sluice_routes`. */
const COUNTED_KINDS: readonly ResourceKind[] = [
  'GatewayConfig',
  'GatewayPolicy',
  'ServiceInstance',
  'Gateway',
  'ListenerSet',
  'BackendTLSPolicy',
];

function* brokenFamily(gateway: Gateway, compiled: Compiled | undefined): Generator<void, Family> {
  const resources = compiled ? yield* resourceProblems(compiled, () => true, COUNTED_KINDS) : [];
  const errors = [...fileProblems(gateway), ...resources].filter(({ severity }) => severity === 'error');
  const kinds = gateway.storage.inCluster ? COUNTED_KINDS : ['File', ...COUNTED_KINDS];
  const countOf = (kind: string): number => new Set(errors.filter((one) => one.kind === kind).map(({ id }) => id)).size;
  const samples = kinds.map((kind): Sample => [{ kind }, countOf(kind)]);
  return gauge(
    'configuration_errors',
    'Errors in files, and resources other than routes that cannot be used.',
    samples,
  );
}

/** Breakers are reported only for routes that have had a request, so idle routes cost no series. */
function* upstreamFamilies(services: ServiceRow[], used: ReadonlySet<string>): Generator<void, Family[]> {
  // A route may name one service twice, with two subsets, and a series must appear only once.
  const breakers = new Map<string, { labels: Sample[0]; open: number; trips: number }>();
  for (const { id: backend, breakers: rows } of services) {
    for (const { route, state, trips } of rows.filter((row) => used.has(row.route))) {
      const sum = breakers.get(`${route} ${backend}`) ?? { labels: { route, backend }, open: 0, trips: 0 };
      if (state === 'open' || state === 'halfOpen') sum.open = 1;
      sum.trips += trips;
      breakers.set(`${route} ${backend}`, sum);
      yield;
    }
  }
  const open = samplesOf(breakers.values(), (sum) => [[sum.labels, sum.open]]);
  const trips = samplesOf(breakers.values(), (sum) => [[sum.labels, sum.trips]]);
  return [
    gauge('circuit_breaker_open', 'Whether the breaker is open or half open.', open),
    counter('circuit_breaker_trips_total', 'Times that the breaker has opened.', trips),
    gauge('backend_endpoints', 'Endpoints of a backend, in and out of rotation.', samplesOf(services, endpointCounts)),
    gauge('endpoint_up', 'Whether an endpoint is in rotation.', samplesOf(services, endpointHealth)),
  ];
}

function endpointHealth({ id: backend, endpoints }: ServiceRow): Sample[] {
  const isUp = new Map<string, boolean>();
  for (const { address, health } of endpoints) isUp.set(address, isUp.get(address) === true || health === 'Up');
  return [...isUp].map(([address, up]) => [{ backend, address }, Number(up)]);
}

function endpointCounts(row: ServiceRow): Sample[] {
  const samples = endpointHealth(row);
  const up = samples.filter(([, value]) => value === 1).length;
  return [
    [{ backend: row.id, state: 'up' }, up],
    [{ backend: row.id, state: 'down' }, samples.length - up],
  ];
}

function gatewayFamilies(gateway: Gateway): Family[] {
  const { version, storage, controller } = gateway;
  const { reconciles, failures, seconds, swappedAt } = controller.stats;
  const { connections, inFlight, tunnels } = gateway.load();
  const failedWatches = storage.inCluster ? storage.source.watchErrors : new Map<string, number>();
  const watchErrors = samplesOf(failedWatches, ([resource, count]) => [[{ resource }, count]]);
  const tableAge = swappedAt > 0 ? (Date.now() - swappedAt) / 1000 : [];
  return [
    gauge('requests_in_flight', 'Requests that have not ended.', inFlight),
    gauge('client_connections', 'Open connections from clients.', connections),
    gauge('websocket_tunnels', 'Open WebSocket tunnels.', tunnels),
    counter('reconciles_total', 'Compiles of the routing table.', reconciles),
    counter('reconcile_failures_total', 'Compiles that failed, and left the last table live.', failures),
    counter('reconcile_seconds_total', 'Time spent compiling.', seconds),
    gauge('table_age_seconds', 'Time since the live table was swapped in.', tableAge),
    counter('watch_errors_total', 'Failed lists and watches of the API server.', watchErrors),
    counter('spans_exported_total', 'Spans that the collector has taken.', gateway.spanCounts?.exported ?? []),
    counter('spans_dropped_total', 'Spans that could not be sent.', gateway.spanCounts?.dropped ?? []),
    gauge('leader', 'Whether this replica writes status.', Number(gateway.isLeader())),
    gauge('ready', 'Whether this replica takes traffic.', Number(gateway.unreadiness() === undefined)),
    gauge('build_info', 'Always 1. The labels give the versions.', [[{ version, node: process.versions.node }, 1]]),
  ];
}

function memoryFamilies(): Family[] {
  const shortages = samplesOf(Object.entries(memory.shortages), ([kind, count]) => [[{ kind }, count]]);
  return [
    gauge('memory_limit_bytes', 'The memory that the process stays within.', memory.limit),
    gauge(
      'memory_budget_bytes',
      'What traffic may hold: what it holds, and what is free.',
      Math.round(memory.capacity),
    ),
    gauge('memory_budget_used_bytes', 'What connections, requests and their buffers hold.', memory.used),
    counter('memory_shortages_total', 'What was refused, left out or closed for lack of memory.', shortages),
  ];
}
