// Adds the certificates' standing to the verdicts on those who have asked for them.
import type { GatewayStatus } from '../../api/gateway-api/status.ts';
import type { Verdict } from '../../api/status.ts';
import { MAX_MESSAGE_LENGTH, fails, type Fault, type Judgement } from '../faults.ts';
import type { IngressFinding, IngressVerdict } from '../ingress/verdict.ts';
import type { AcmePlan } from './plan.ts';
import type { Standing } from './standing.ts';

/** The gravest first. */
const REASONS: readonly Standing['reason'][] = [
  'NotConfigured',
  'Failed',
  'HostNotOwned',
  'Unsupported',
  'Pending',
  'Ordering',
  'HasSecret',
  'Issued',
];
/** These follow from the manifests alone, so `validate` can warn of them. */
const MISTAKES: readonly Standing['reason'][] = ['NotConfigured', 'HostNotOwned', 'Unsupported', 'HasSecret'];

function conditionOf(type: string, standings: readonly Standing[]): Verdict {
  const sorted = [...standings].sort((one, other) => REASONS.indexOf(one.reason) - REASONS.indexOf(other.reason));
  const { reason } = sorted[0] as Standing;
  const message = sorted.map((standing) => standing.message).join('; ');
  const status = reason === 'Issued' || reason === 'HasSecret' ? 'True' : 'False';
  return { type, status, reason, message: message.slice(0, MAX_MESSAGE_LENGTH) };
}

/** Callers tell that a verdict is unchanged by its identity. */
const extended = new WeakMap<object, { readonly standings: string; readonly result: object }>();

function remembered<Value extends object>(base: Value, standings: readonly Standing[], extend: () => Value): Value {
  const text = JSON.stringify(standings);
  const known = extended.get(base);
  const result = known?.standings === text ? (known.result as Value) : extend();
  extended.set(base, { standings: text, result });
  return result;
}

/** The route serves without its certificate, so Ready stays as it is. */
export function routeWithAcme(judgement: Judgement, key: string, plan: AcmePlan): Judgement {
  const standings = plan.standings.get(`GatewayRoute/${key}`);
  if (!standings) return judgement;
  const notes = standings
    .filter(({ reason }) => MISTAKES.includes(reason))
    .map(({ path, message }): Fault => ({ reason: 'Note', path, message }));
  return remembered(judgement, standings, () => ({
    ...judgement,
    conditions: [...judgement.conditions, conditionOf('Certificate', standings)],
    faults: [...judgement.faults, ...notes],
  }));
}

export function ingressWithAcme(
  verdict: IngressVerdict | undefined,
  key: string,
  plan: AcmePlan,
): IngressVerdict | undefined {
  const standings = plan.standings.get(`Ingress/${key}`);
  if (!verdict || !standings) return verdict;
  const findingOf = ({ path, reason, message }: Standing): IngressFinding => {
    const isMistake = MISTAKES.includes(reason);
    const isProblem = isMistake || reason === 'Failed';
    return { path, fate: isMistake ? 'ignored' : 'kept', reason: `Certificate${reason}`, message, isProblem };
  };
  return remembered(verdict, standings, () => ({
    ...verdict,
    findings: [...verdict.findings, ...standings.map(findingOf)],
  }));
}

/** `owner` is the `Kind/namespace/name` of a Gateway or a ListenerSet. A listener is not programmed until it has a certificate. */
export function listenersWithAcme(
  status: GatewayStatus | undefined,
  owner: string,
  plan: AcmePlan,
): GatewayStatus | undefined {
  if (!status?.listeners || plan.standings.size === 0) return status;
  const listeners = status.listeners.map((listener) => {
    const id = `${owner}/${listener.name}`;
    const standings = plan.standings.get(id);
    if (!standings) return listener;
    const certificate = conditionOf('sluice.dev/Certificate', standings);
    const isWaiting = !plan.ofListeners.has(id);
    const reason = MISTAKES.some((mistake) => mistake === certificate.reason) ? 'Invalid' : 'Pending';
    const conditions = listener.conditions.map((condition) =>
      isWaiting && condition.type === 'Programmed' ? fails('Programmed', reason, certificate.message) : condition,
    );
    return { ...listener, conditions: [...conditions, certificate] };
  });
  return { ...status, listeners };
}
