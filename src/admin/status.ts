// What `sluice status` shows of one replica: addresses, certificates, and all that is not well.
import * as z from 'zod';
import * as f from '../api/fields.ts';
import { keyOf } from '../api/snapshot.ts';
import type { Compiled } from '../compile/compile.ts';
import { joinHostPort } from '../routing/addresses.ts';
import { paced } from '../sources/pacer.ts';
import { covers, type Caller } from './access.ts';
import type { ProblemRow, RouteState } from './answers.ts';
import { visibleCertificates } from './certificate-list.ts';
import { liveOf, type Gateway } from './gateway.ts';
import { findProblems } from './problems.ts';
import { remedyFor } from './remedies.ts';
import { sightOf, type Sight } from './resource-problems.ts';
import { listRoutes, stateOf } from './route-list.ts';
import type { RouteScopes } from './route-scopes.ts';

export const statusQuery = z.object({
  namespace: f.namespaceName.optional().describe('Only the routes and certificates of this namespace.'),
});

export interface AddressRow {
  readonly service: string;
  /** Each with its port. */
  readonly addresses: readonly string[];
  /** `pending`: its load balancer has given it no address yet, so these are the ones inside the cluster. */
  readonly reach: 'external' | 'internal' | 'pending';
}

export interface CertificateRow {
  readonly secret: string;
  readonly hosts: readonly string[];
  readonly expiresAt: string;
  readonly state: 'valid' | 'ending' | 'expired';
}

export interface TroubleRow {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
  /** An error means that requests fail. */
  readonly severity: 'error' | 'warning';
  readonly reason: string;
  readonly message: string;
  readonly remedy: string;
}

export interface ReplicaStatus {
  readonly addresses: readonly AddressRow[];
  readonly routes: Readonly<Record<RouteState, number>>;
  readonly certificates: readonly CertificateRow[];
  readonly troubles: readonly TroubleRow[];
}

const CERTIFICATE_STATES = { Valid: 'valid', NotYetValid: 'valid', Expiring: 'ending', Expired: 'expired' } as const;

export async function statusOf(
  gateway: Gateway,
  caller: Caller,
  scopes: RouteScopes,
  only: string | undefined,
): Promise<ReplicaStatus> {
  const compiled = liveOf(gateway);
  const isWanted = (namespace: string): boolean => (only ?? namespace) === namespace;
  const isShown = (namespace: string): boolean =>
    isWanted(namespace) && Object.values(scopes).some((scope) => covers(scope, namespace));

  const listed = (await listRoutes(compiled, scopes)).filter(({ namespace }) => isWanted(namespace));
  const routes = { ready: 0, failing: 0, disabled: 0 };
  for (const { conditions } of listed) routes[stateOf(conditions)]++;
  const maySee = await sightOf(caller, compiled);
  // The GatewayConfig binds every namespace.
  const sight: Sight = (kind, namespace) =>
    (kind === 'GatewayConfig' || isWanted(namespace)) && maySee(kind, namespace);
  // Certificates have their own list here.
  const problems = await findProblems(gateway, compiled, { sight, routes: listed, certificates: [] });
  const troubles = problems.map((problem) => troubleRow(problem, gateway));
  const certificates = await paced(certificatesOf(compiled, isShown));
  return { addresses: addressesOf(compiled, isShown), routes, certificates, troubles };
}

/** A terminal has no links, so the remedy is a command. */
function troubleRow(problem: ProblemRow, gateway: Gateway): TroubleRow {
  const { kind, id, severity, reason, route } = problem;
  const [namespace = '', name = ''] = kind === 'File' ? ['', id] : id.split('/');
  const remedy = (route === undefined ? problem.remedy : undefined) ?? remedyFor(problem);
  return { kind, namespace, name, severity, reason, message: withCause(problem, gateway), remedy };
}

/** The dashboard shows a route's failed requests beside this problem. Here the latest has to be part of it. */
function withCause({ reason, message, route }: ProblemRow, { requests }: Gateway): string {
  const latest = reason === 'ServerErrors' && requests.failuresOf(route).find(({ status }) => status >= 500);
  if (!latest) return message;
  return `${message} The latest: ${latest.cause ?? `the backend itself answered ${latest.status}`}`;
}

/** Of the gateway's own Service, and of those that it has made for Gateways. */
function addressesOf({ snapshot, work }: Compiled, isShown: (namespace: string) => boolean): AddressRow[] {
  const { namespace, service } = work.world.options;
  const own = service === undefined ? undefined : keyOf(namespace, service);
  const services = [...snapshot.services].filter(
    ([key, one]) => key === own || (one.gateway && isShown(one.namespace)),
  );
  return services.map(([key, { addresses = [], clusterIPs, ports, isLoadBalancer }]) => {
    const external = addresses.flatMap(({ ip, hostname }) => ip ?? hostname ?? []);
    const hosts = external.length > 0 ? external : clusterIPs;
    const withoutExternal = isLoadBalancer ? 'pending' : 'internal';
    return {
      service: key,
      addresses: hosts.flatMap((host) => ports.map(({ port }) => joinHostPort(host, port))),
      reach: external.length > 0 ? 'external' : withoutExternal,
    };
  });
}

function* certificatesOf(
  compiled: Compiled,
  isShown: (namespace: string) => boolean,
): Generator<void, CertificateRow[]> {
  return (yield* visibleCertificates(compiled, isShown)).map(({ secret, hosts, notAfter, state }) => {
    return { secret, hosts, expiresAt: notAfter, state: CERTIFICATE_STATES[state] };
  });
}
