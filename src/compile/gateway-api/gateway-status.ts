// The status of Gateways, of ListenerSets, and of their listeners.
import { GATEWAY_GROUP } from '../../api/gateway-api/kinds.ts';
import type { GatewayStatus, ListenerStatus } from '../../api/gateway-api/status.ts';
import type { Verdict } from '../../api/status.ts';
import { describeFaults, fails, holds } from '../faults.ts';
import { conditionOf, resolvedRefs, warning, type Failure } from './conditions.ts';
import type { ExposedGateway } from './exposure.ts';
import { acceptedListeners, isGatewayAccepted, isSetAccepted, type JudgedParent } from './gateways.ts';
import { intersect } from './hostnames.ts';
import { canServe, type JudgedListener } from './listeners.ts';

/** Gives the number of routes that are attached to a listener, by its id. */
export type CountRoutes = (listenerId: string) => number;

export function gatewayStatus(gateway: ExposedGateway, countRoutes: CountRoutes): GatewayStatus {
  const isAccepted = isGatewayAccepted(gateway);
  const programmed = isAccepted
    ? conditionOf('Programmed', gateway.failure ? [gateway.failure] : [], 'The Gateway is being served.')
    : fails('Programmed', 'Invalid', 'The Gateway is not accepted.');
  return {
    conditions: [acceptedCondition(gateway, isAccepted), programmed, gatewayRefs(gateway), ...insecureMode(gateway)],
    addresses: gateway.addresses,
    listeners: listenerStatuses(gateway, gateway, countRoutes),
    attachedListenerSets: gateway.sets.filter((set) => isSetAccepted(set, gateway)).length,
  };
}

export function setStatus(set: JudgedParent, gateway: ExposedGateway, countRoutes: CountRoutes): GatewayStatus {
  const accepted =
    set.refusals.length === 0 && !isGatewayAccepted(gateway)
      ? fails('Accepted', 'ParentNotAccepted', 'The Gateway is not accepted. Its status says why.')
      : acceptedCondition(set, isSetAccepted(set, gateway));

  let programmed = holds('Programmed', 'The ListenerSet is being served.');
  if (accepted.status === 'False') programmed = { ...accepted, type: 'Programmed' };
  else if (gateway.failure) programmed = fails('Programmed', 'ParentNotProgrammed', 'The Gateway is not programmed.');
  return { conditions: [accepted, programmed], listeners: listenerStatuses(set, gateway, countRoutes) };
}

function acceptedCondition({ refusals, listeners }: JudgedParent, isAccepted: boolean): Verdict {
  const faulty = listeners.filter((listener) => !canServe(listener));
  if (refusals.length > 0 || faulty.length === 0) return conditionOf('Accepted', refusals, 'All listeners are valid.');
  const message = `These listeners are not valid, and their own status says why: ${namesOf(faulty)}.`;
  return { type: 'Accepted', status: isAccepted ? 'True' : 'False', reason: 'ListenersNotValid', message };
}

function namesOf(listeners: readonly JudgedListener[]): string {
  return listeners.map(({ spec }) => spec.name).join(', ');
}

function gatewayRefs({ clientCertificate, listeners }: ExposedGateway): Verdict {
  const failures: Failure[] = clientCertificate?.failure ? [clientCertificate.failure] : [];
  const unresolved = listeners.filter((listener) => listener.unresolved.length > 0);
  if (unresolved.length > 0) {
    const message = `a reference is not resolved in ${namesOf(unresolved)}`;
    failures.push({ reason: 'ListenersNotResolved', path: ['spec', 'listeners'], message });
  }
  return resolvedRefs(failures);
}

function insecureMode({ spec }: ExposedGateway): Verdict[] {
  const frontend = spec?.tls.frontend;
  const settings = frontend ? [frontend.default, ...frontend.perPort.map(({ tls }) => tls)] : [];
  if (!settings.some(({ validation }) => validation?.mode === 'AllowInsecureFallback')) return [];
  const message = 'Clients without a valid certificate are let in too.';
  return [warning('InsecureFrontendValidationMode', 'ConfigurationChanged', message)];
}

function listenerStatuses(parent: JudgedParent, gateway: ExposedGateway, countRoutes: CountRoutes): ListenerStatus[] {
  const served = acceptedListeners(gateway);
  return parent.listeners.map((listener) => ({
    name: listener.spec.name,
    supportedKinds: listener.kinds.map((kind) => ({ group: GATEWAY_GROUP, kind })),
    attachedRoutes: countRoutes(listener.id),
    conditions: [
      conditionOf('Accepted', listener.refusal ? [listener.refusal] : [], 'The listener is valid.'),
      listenerProgrammed(listener, served),
      resolvedRefs(listener.unresolved),
      conflicted(listener),
      ...overlapping(listener, served),
    ],
  }));
}

function conflictOf({ refusal }: JudgedListener): Failure | undefined {
  return refusal?.reason === 'HostnameConflict' || refusal?.reason === 'ProtocolConflict' ? refusal : undefined;
}

function listenerProgrammed(listener: JudgedListener, served: readonly JudgedListener[]): Verdict {
  const { refusal, unresolved } = listener;
  if (refusal) return fails('Programmed', conflictOf(listener)?.reason ?? 'Invalid', describeFaults([refusal]));
  if (!canServe(listener)) return fails('Programmed', 'Invalid', describeFaults(unresolved));
  if (!served.includes(listener)) return fails('Programmed', 'Invalid', 'The Gateway is not accepted.');
  return holds('Programmed', 'The listener is being served.');
}

function conflicted(listener: JudgedListener): Verdict {
  const conflict = conflictOf(listener);
  if (conflict) return warning('Conflicted', conflict.reason, describeFaults([conflict]));
  return fails('Conflicted', 'NoConflicts', 'No other listener is in its way.');
}

/** A client may use one connection for the hosts of both listeners. */
function overlapping(listener: JudgedListener, served: readonly JudgedListener[]): Verdict[] {
  const { protocol, port, hostname = '' } = listener.spec;
  const overlaps = (other: JudgedListener): boolean =>
    other !== listener && other.spec.port === port && intersect(hostname, other.spec.hostname ?? '') !== undefined;
  if (protocol !== 'HTTPS' || listener.refusal || !served.some(overlaps)) return [];
  const message =
    "Another listener on this port has an overlapping hostname. A request on the other's connection gets 421.";
  return [warning('OverlappingTLSConfig', 'OverlappingHostnames', message)];
}
