// What is wrong with an Ingress or a Gateway API object, in one form for `validate`, the log and the admin API.
import { isRecord } from '../api/fields.ts';
import { DOUBT_TYPES, PASSING_TYPES } from '../api/gateway-api/condition-types.ts';
import { CONTROLLER_NAME, GATEWAY_KINDS, type GatewayKind, type GatewayObject } from '../api/gateway-api/kinds.ts';
import { routeSpec } from '../api/gateway-api/routes.ts';
import type { GatewayStatus, ParentStatus } from '../api/gateway-api/status.ts';
import { DEFAULT_INGRESS_CLASS, type Ingress } from '../api/ingress.ts';
import { slipFor, type FieldPath, type Problem } from '../api/problems.ts';
import { keyOf } from '../api/snapshot.ts';
import type { Verdict } from '../api/status.ts';
import type { Compiled } from './compile.ts';
import { readGrant } from './gateway-api/permissions.ts';
import { readSpec } from './gateway-api/read-spec.ts';
import { readRule } from './gateway-api/rules.ts';
import type { IngressFinding } from './ingress/verdict.ts';

export interface Trouble extends Problem {
  readonly reason: string;
  /** `absent` means only that something which it names is not there. A cluster may have what files lack. */
  readonly severity: 'error' | 'warning' | 'absent';
}

export type StandardKind = 'Ingress' | GatewayKind;

export const STANDARD_KINDS = ['Ingress', ...Object.keys(GATEWAY_KINDS)] as StandardKind[];

export function objectsOf({ snapshot }: Compiled, kind: StandardKind): ReadonlyMap<string, Ingress | GatewayObject> {
  return kind === 'Ingress' ? snapshot.ingresses : snapshot[GATEWAY_KINDS[kind].part];
}

/** False for an object that is plainly another controller's. */
export function mayBeOurs(compiled: Compiled, kind: StandardKind, key: string): boolean {
  const object = objectsOf(compiled, kind).get(key);
  if (!object) return false;
  if (object.kind === 'Ingress') return compiled.judgeIngress(key) !== undefined;
  const spec = isRecord(object.spec) ? object.spec : {};
  if (kind === 'GatewayClass') return spec.controllerName === CONTROLLER_NAME;
  if (kind === 'Gateway') {
    const theClass = classNamed(compiled, spec.gatewayClassName);
    return !theClass || (isRecord(theClass.spec) && theClass.spec.controllerName === CONTROLLER_NAME);
  }
  const gateways = parentsOf(object).map((parent) => compiled.snapshot.gateways.has(parent) && parent);
  return gateways.length === 0 || gateways.some((parent) => !parent || mayBeOurs(compiled, 'Gateway', parent));
}

function classNamed({ snapshot }: Compiled, name: unknown): GatewayObject | undefined {
  return [...snapshot.gatewayClasses.values()].find(({ metadata }) => metadata.name === name);
}

/** The keys of the Gateways or ListenerSets that a route or a ListenerSet names. */
function parentsOf({ spec, metadata }: GatewayObject): string[] {
  const refs = isRecord(spec) ? [spec.parentRefs ?? spec.parentRef].flat().filter(isRecord) : [];
  return refs.map(({ namespace = metadata.namespace, name }) => keyOf(String(namespace), String(name)));
}

export function troublesOf(compiled: Compiled, kind: StandardKind, key: string): Trouble[] {
  const object = objectsOf(compiled, kind).get(key);
  if (!object) return [];
  if (object.kind === 'Ingress') return ingressTroubles(compiled, key, object);
  if (!mayBeOurs(compiled, kind, key)) return nearlyOurClass(object);
  if (object.kind === 'ReferenceGrant') return asTroubles('error', readGrant(object).problems);

  const conditions = conditionsIn(compiled.gatewayStatus(object.kind, key) ?? {});
  if (conditions.length === 0) return troublesOfUnserved(object);
  const troubles = conditions.filter(isTrouble).map(troubleOf);
  // Several conditions, and several parents, often say the same.
  return [...new Map(troubles.map((trouble) => [`${trouble.path.join()} ${trouble.message}`, trouble])).values()];
}

function asTroubles(severity: Trouble['severity'], problems: readonly Problem[] = [], reason = 'Invalid'): Trouble[] {
  return problems.map(({ path, message }) => ({ path, message, reason, severity }));
}

const SAYS_ABSENT = /is not there|there is no /;

export function severityOf({ fate, reason, message }: IngressFinding): Trouble['severity'] {
  if (reason.endsWith('NotFound') && SAYS_ABSENT.test(message)) return 'absent';
  return fate === 'closed' ? 'error' : 'warning';
}

function ingressTroubles(compiled: Compiled, key: string, { spec, problems }: Ingress): Trouble[] {
  const findings = compiled.judgeIngress(key)?.findings.filter(({ isProblem }) => isProblem);
  if (findings) return findings.map((finding) => ({ ...finding, severity: severityOf(finding) }));

  const { ingressClasses: classes = [DEFAULT_INGRESS_CLASS] } = compiled.work.world.options;
  const meant = spec.className === undefined ? undefined : slipFor(spec.className, classes);
  if (spec.className !== undefined && meant === undefined) return [];
  const message =
    meant === undefined
      ? `is not set, so the Ingress is not served; set it to ${classes[0]}, or make that IngressClass the default`
      : `is not one of Sluice's, so the Ingress is not served; did you mean "${meant}"?`;
  const skipped = asTroubles('warning', [{ path: ['spec', 'ingressClassName'], message }], 'OtherClass');
  return [...skipped, ...asTroubles('warning', problems)];
}

function nearlyOurClass({ kind, spec }: GatewayObject): Trouble[] {
  if (kind !== 'GatewayClass' || !/sluice/i.test(JSON.stringify(spec))) return [];
  const message = `must be ${CONTROLLER_NAME} for Sluice to serve the Gateways of this class`;
  return asTroubles('warning', [{ path: ['spec', 'controllerName'], message }], 'OtherClass');
}

/** Without its Gateway or its class nothing has judged the object, so its form alone is checked. */
function troublesOfUnserved(object: GatewayObject): Trouble[] {
  const absent = (path: FieldPath, message: string): Trouble[] => asTroubles('absent', [{ path, message }], 'NoParent');
  const own = asTroubles('error', object.problems);
  if (object.kind === 'Gateway') {
    const remedy = `add one with the controllerName ${CONTROLLER_NAME}`;
    return [...own, ...absent(['spec', 'gatewayClassName'], `names no GatewayClass that is there; ${remedy}`)];
  }
  if (object.kind === 'BackendTLSPolicy') return own;
  const field = object.kind === 'ListenerSet' ? 'parentRef' : 'parentRefs';
  const unserved = absent(['spec', field], "names no Gateway of Sluice's that is there, so it is not served");
  if (object.kind === 'ListenerSet') return [...own, ...unserved];

  const { value, problems = [] } = readSpec(routeSpec, object);
  const failures = value?.rules.flatMap((rule, index) => readRule(rule, index, object).failures) ?? [];
  // It may be another controller's route, with a feature that Sluice lacks.
  const isSlip = ({ message }: Problem): boolean =>
    /^(unknown field; did|is required|must be (?!one of))/.test(message);
  const others = failures.filter((failure) => !isSlip(failure));
  return [
    ...asTroubles('error', [...(object.problems ?? problems), ...failures.filter(isSlip)]),
    ...asTroubles('warning', others),
    ...unserved,
  ];
}

function conditionsIn({ conditions = [], listeners = [], parents = [], ancestors = [] }: GatewayStatus): Verdict[] {
  return [...conditions, ...[...listeners, ...parents, ...ancestors].flatMap((part) => part.conditions)];
}

/** These are there only while something is wrong. All others are true when all is well. */
const WARNING_TYPES = ['Conflicted', ...PASSING_TYPES];

export function isWell({ type, status }: Verdict): boolean {
  return (status === 'True') !== WARNING_TYPES.includes(type);
}

const REPEATING_REASONS = ['ListenersNotValid', 'NoValidCACertificate'];

/** `Programmed` only repeats the other conditions, or waits for a load balancer. */
function isTrouble(condition: Verdict): boolean {
  return !isWell(condition) && condition.type !== 'Programmed' && !REPEATING_REASONS.includes(condition.reason);
}

const FIRST_FIELD = /(?:^|\. )((?:spec|metadata)(?:\.[-\w]+|\[\d+\])*): /;

/** A condition's message starts with the field that it is about. */
function troubleOf({ type, reason, message }: Verdict): Trouble {
  const [whole = '', field = ''] = FIRST_FIELD.exec(message) ?? [];
  const path = field.match(/[-\w]+/g)?.map((part) => (/^\d+$/.test(part) ? Number(part) : part)) ?? [];
  const rest = message.slice(message.indexOf(whole) + whole.length);
  const isAbsent = rest.split(/; (?=spec\.)/).every((part) => SAYS_ABSENT.test(part));
  const isDoubt = DOUBT_TYPES.includes(type) || reason === 'PortUnavailable';
  return { path, message: rest, reason, severity: isAbsent ? 'absent' : isDoubt ? 'warning' : 'error' };
}

export function parentName({ ref }: ParentStatus, namespace: string): string {
  return keyOf(ref.namespace ?? namespace, ref.name);
}
