// Judges each listener of a Gateway or a ListenerSet: its protocol, its kinds of route, and its TLS.
import type { GatewaySpec, ListenerSpec } from '../../api/gateway-api/gateway.ts';
import { GATEWAY_GROUP, type RouteKind } from '../../api/gateway-api/kinds.ts';
import type { FieldPath } from '../../api/problems.ts';
import type { Secret } from '../../api/snapshot.ts';
import type { ClientValidation } from '../../routing/ports.ts';
import type { Failure } from './conditions.ts';
import type { Referrer } from './permissions.ts';
import { kindOf, type TLSReferences } from './tls-references.ts';

/** The Gateway or ListenerSet that lists a listener. */
export interface ListenerOwner extends Referrer {
  /** Kind/namespace/name. */
  readonly id: string;
}

export interface JudgedListener {
  readonly id: string;
  readonly owner: ListenerOwner;
  readonly spec: ListenerSpec;
  readonly path: FieldPath;
  readonly kinds: readonly RouteKind[];
  readonly certificates: readonly Secret[];
  readonly clientValidation: ClientValidation | undefined;
  readonly unresolved: readonly Failure[];
  /** Why it is not accepted. Conflicts and ports are judged later, among all listeners, and may still set this. */
  refusal: Failure | undefined;
}

/** The Gateway that a listener belongs to, by itself or through a ListenerSet. */
export interface ListenerContext {
  readonly gateway: Referrer;
  readonly tls: GatewaySpec['tls'];
  readonly references: TLSReferences;
}

const ROUTE_KINDS: readonly RouteKind[] = ['HTTPRoute', 'GRPCRoute'];

function isSupported({ protocol }: ListenerSpec): boolean {
  return protocol === 'HTTP' || protocol === 'HTTPS';
}

/** The TLS option of a listener, and the annotation of an Ingress. */
export const ACME_OPTION = 'sluice.dev/acme';

/** A listener that names Secrets uses those, since cert-manager may be writing them. */
export function asksForAcme({ protocol, tls }: ListenerSpec): boolean {
  return protocol === 'HTTPS' && tls?.options?.[ACME_OPTION] === 'true' && !tls.certificateRefs?.length;
}

/** Accepted, and not waiting for a Secret. compile/acme reports on one that waits for its order. */
export function canServe({ refusal, spec, certificates }: JudgedListener): boolean {
  return !refusal && (spec.protocol === 'HTTP' || certificates.length > 0 || asksForAcme(spec));
}

export function judgeListeners(
  specs: readonly ListenerSpec[],
  owner: ListenerOwner,
  context: ListenerContext,
): JudgedListener[] {
  return specs.map((spec, index) => {
    const path = ['spec', 'listeners', index];
    const unresolved: Failure[] = [];
    const isHTTPS = spec.protocol === 'HTTPS';
    const certificates =
      isHTTPS && !asksForAcme(spec) ? resolveCertificates(spec, path, owner, context, unresolved) : [];
    const clientValidation = isHTTPS ? resolveClientValidation(spec.port, context, unresolved) : undefined;
    const kinds = resolveKinds(spec, path, unresolved);
    const refusal = unsupported(spec, path) ?? (clientValidation?.ca === '' ? noAuthority(path) : undefined);
    const id = `${owner.id}/${spec.name}`;
    return { id, owner, spec, path, kinds, certificates, clientValidation, unresolved, refusal };
  });
}

function unsupported(spec: ListenerSpec, path: FieldPath): Failure | undefined {
  const { protocol, tls } = spec;
  if (!isSupported(spec)) {
    const message = `${protocol} is not supported: Sluice serves HTTP and HTTPS, and no TLS, TCP or UDP routes`;
    return { reason: 'UnsupportedProtocol', path: [...path, 'protocol'], message };
  }
  const refuse = (message: string): Failure => ({ reason: 'UnsupportedValue', path: [...path, 'tls'], message });
  if (protocol === 'HTTP') return tls && refuse('must not be set for HTTP; use the protocol HTTPS');
  if (tls?.mode === 'Passthrough') return refuse('the mode must be Terminate for HTTPS');
  if (tls?.frontendValidation === undefined) return undefined;
  return refuse("frontendValidation is not supported; use the Gateway's tls.frontend, from Gateway API v1.4 on");
}

function noAuthority(path: FieldPath): Failure {
  const message = "none of the Gateway's caCertificateRefs for this port is valid, so no client could be checked";
  return { reason: 'NoValidCACertificate', path, message };
}

function resolveKinds(spec: ListenerSpec, path: FieldPath, unresolved: Failure[]): readonly RouteKind[] {
  const possible = isSupported(spec) ? ROUTE_KINDS : [];
  const { kinds } = spec.allowedRoutes;
  if (kinds.length === 0) return possible;

  const found = new Set<RouteKind>();
  kinds.forEach((wanted, index) => {
    const kind = possible.find((name) => name === wanted.kind && wanted.group === GATEWAY_GROUP);
    const message = `${kindOf(wanted)} is not supported on a ${spec.protocol} listener`;
    if (kind) found.add(kind);
    else unresolved.push({ reason: 'InvalidRouteKinds', path: [...path, 'allowedRoutes', 'kinds', index], message });
  });
  return [...found];
}

function resolveCertificates(
  { tls }: ListenerSpec,
  path: FieldPath,
  owner: ListenerOwner,
  { references }: ListenerContext,
  unresolved: Failure[],
): Secret[] {
  const at = [...path, 'tls', 'certificateRefs'];
  const refs = tls?.certificateRefs ?? [];
  if (refs.length === 0) unresolved.push({ reason: 'InvalidCertificateRef', path: at, message: 'must name a Secret' });
  return refs.flatMap((ref, index) => {
    const { value, failure } = references.keyPair(ref, owner, [...at, index], 'InvalidCertificateRef');
    if (failure) unresolved.push(failure);
    return value ?? [];
  });
}

function resolveClientValidation(
  port: number,
  { gateway, tls: { frontend }, references }: ListenerContext,
  unresolved: Failure[],
): ClientValidation | undefined {
  if (!frontend) return undefined;
  const override = frontend.perPort.findIndex((entry) => entry.port === port);
  const { validation } = frontend.perPort[override]?.tls ?? frontend.default;
  if (!validation) return undefined;

  const at = ['spec', 'tls', 'frontend', ...(override < 0 ? ['default'] : ['perPort', override, 'tls'])];
  const bundles = validation.caCertificateRefs.map((ref, index) => {
    const path = [...at, 'validation', 'caCertificateRefs', index];
    const { value = '', failure } = references.authorities(ref, gateway, path, 'InvalidCACertificateKind');
    if (failure) unresolved.push(failure);
    return value;
  });
  return { ca: bundles.join(''), insecureFallback: validation.mode === 'AllowInsecureFallback' };
}

/**
 * Refuses the listeners that a request could not be assigned between. Each group is one object's listeners, and the
 * groups come in order of precedence. An earlier group wins a conflict. Within one group nobody wins.
 */
export function refuseConflicts(groups: readonly (readonly JudgedListener[])[]): void {
  const winners = new Map<number, JudgedListener[]>();
  for (const group of groups) {
    for (const listener of group) {
      const { spec } = listener;
      if (spec.protocol === 'UDP') continue;
      const siblings = group.filter((other) => other !== listener && other.spec.port === spec.port);
      const rivals = isSupported(spec) ? siblings.filter((other) => isSupported(other.spec)) : [];
      listener.refusal = conflictOf(listener, [...(winners.get(spec.port) ?? []), ...rivals]) ?? listener.refusal;
    }
    for (const listener of group.filter(({ refusal }) => !refusal)) {
      const { port } = listener.spec;
      winners.set(port, [...(winners.get(port) ?? []), listener]);
    }
  }
}

function conflictOf({ spec, path }: JudgedListener, rivals: readonly JudgedListener[]): Failure | undefined {
  if (rivals.some((rival) => rival.spec.protocol !== spec.protocol)) {
    return {
      reason: 'ProtocolConflict',
      path,
      message: `another listener uses port ${spec.port} for another protocol`,
    };
  }
  if (rivals.some((rival) => rival.spec.hostname === spec.hostname)) {
    return { reason: 'HostnameConflict', path, message: `another listener on port ${spec.port} has the same hostname` };
  }
  return undefined;
}
