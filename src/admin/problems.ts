// All that is wrong, each thing once, for the dashboard and for `sluice status`.
import { CONFIG_NAME } from '../api/kinds.ts';
import { keyOf } from '../api/snapshot.ts';
import type { Compiled } from '../compile/compile.ts';
import { describeFaults } from '../compile/faults.ts';
import { paced } from '../sources/pacer.ts';
import type { CertificateRow, ProblemRow, RouteTrouble } from './answers.ts';
import type { Gateway } from './gateway.ts';
import { lastMinutes } from './history.ts';
import { resourceProblems, type Sight } from './resource-problems.ts';
import { checkRoute, CLOSED, EXPIRED, Survey } from './route-health.ts';
import { stateOf } from './route-list.ts';
import type { Listed } from './route-rows.ts';

/** What the caller is shown. */
interface Visible {
  readonly sight: Sight;
  readonly routes: readonly Listed[];
  readonly certificates: readonly CertificateRow[];
}

/** Errors come before warnings. Among them, what may be the cause of others comes first. */
export async function findProblems(gateway: Gateway, compiled: Compiled, visible: Visible): Promise<ProblemRow[]> {
  const { sight, routes, certificates } = visible;
  const resources = await paced(resourceProblems(compiled, sight));
  const isInstance = ({ kind }: ProblemRow): boolean => kind === 'ServiceInstance';
  const found = [
    ...fileProblems(gateway),
    ...closedUnseen(compiled, sight),
    ...linkedToRoutes(
      resources.filter((problem) => !isInstance(problem)),
      routes,
    ),
    ...certificateProblems(certificates),
    ...(await paced(routeProblems(gateway, compiled, routes, resources))),
    ...resources.filter(isInstance),
  ];
  return ['error', 'warning'].flatMap((wanted) => found.filter(({ severity }) => severity === wanted));
}

export function* fileProblems({ storage }: Gateway): Generator<ProblemRow> {
  for (const { file, line, message, effect } of storage.inCluster ? [] : storage.source.errors()) {
    const remedy = `Mend the file. Until then, ${effect}.`;
    yield {
      severity: 'error',
      kind: 'File',
      id: `${file}:${line}`,
      reason: 'Broken',
      message: message.replace(/^(?=(is|cannot) )/, 'It '),
      remedy,
    };
  }
}

/** Someone who may not read the GatewayConfig must still learn why their routes are refused. */
function closedUnseen({ table, work }: Compiled, sight: Sight): ProblemRow[] {
  const { namespace } = work.world.options;
  if (!table.settings.closed || sight('GatewayConfig', namespace)) return [];
  const remedy = 'Tell those who run the gateway.';
  return [{ ...CLOSED, kind: 'GatewayConfig', id: keyOf(namespace, CONFIG_NAME), reason: 'Invalid', remedy }];
}

function resourceIdOf(listed: Listed): string {
  return listed.kind === 'GatewayRoute' ? listed.id : keyOf(listed.namespace, listed.resource);
}

/** A problem of an Ingress or an HTTPRoute leads to one of its routes: one that is failing, if any is. */
function linkedToRoutes(problems: readonly ProblemRow[], routes: readonly Listed[]): ProblemRow[] {
  const links = new Map<string, string | undefined>(problems.map(({ kind, id }) => [`${kind} ${id}`, undefined]));
  for (const listed of links.size > 0 ? routes : []) {
    const key = `${listed.kind} ${resourceIdOf(listed)}`;
    if (links.has(key) && (!links.get(key) || stateOf(listed.conditions) === 'failing')) links.set(key, listed.id);
  }
  return problems.map((problem) => ({ ...problem, route: links.get(`${problem.kind} ${problem.id}`) }));
}

/** The routes of one Ingress or HTTPRoute often share a problem, which then counts once. */
function* routeProblems(
  gateway: Gateway,
  compiled: Compiled,
  routes: readonly Listed[],
  reported: readonly ProblemRow[],
): Generator<void, ProblemRow[]> {
  const lastMinuteOf = yield* lastMinutes(gateway);
  const survey = new Survey(gateway, compiled.table);
  const faulty = new Set(
    reported.filter(({ severity }) => severity === 'error').map(({ kind, id }) => `${kind} ${id}`),
  );
  const problems = new Map<string, ProblemRow>();
  for (const listed of routes) {
    const [kind, id] = [listed.kind, resourceIdOf(listed)];
    const { trouble = notesOn(compiled, listed) } = checkRoute(survey, listed, lastMinuteOf(listed.id));
    const isOwn = trouble && trouble !== CLOSED && trouble !== EXPIRED;
    if (isOwn && !(faulty.has(`${kind} ${id}`) && isAboutSpec(trouble, listed))) {
      const key = `${kind} ${id} ${trouble.message}`;
      if (!problems.has(key)) problems.set(key, { ...trouble, kind, id, route: listed.id });
    }
    yield;
  }
  return [...problems.values()];
}

function isAboutSpec({ reason, message }: RouteTrouble, { conditions }: Listed): boolean {
  return (
    reason !== 'NoEndpoints' && conditions.some((one) => one.status === 'False' && message.startsWith(one.message))
  );
}

function notesOn(compiled: Compiled, { kind, id, conditions }: Listed): RouteTrouble | undefined {
  if (kind !== 'GatewayRoute' || stateOf(conditions) === 'disabled') return undefined;
  const notes = compiled.judge(kind, id)?.faults.filter(({ reason }) => reason === 'Note') ?? [];
  return notes.length > 0 ? { severity: 'warning', reason: 'Note', message: describeFaults(notes) } : undefined;
}

function certificateProblems(certificates: readonly CertificateRow[]): ProblemRow[] {
  return certificates.flatMap(({ secret, source, hosts, notBefore, notAfter, state }): ProblemRow[] => {
    if (state === 'Valid') return [];
    const subject = hosts.length > 0 ? `The certificate for ${hosts.join(', ')}` : 'The certificate';
    const facts = {
      Expired: `expired at ${notAfter}`,
      Expiring: `expires at ${notAfter}`,
      NotYetValid: `is not valid before ${notBefore}`,
    };
    const message = `${subject} ${facts[state].replace('.000Z', 'Z')}.`;
    const remedy =
      source === 'ACME'
        ? "The conditions of the route that asks for it, and the leader's log, say why it is not renewed."
        : `Put a valid certificate into the Secret ${secret}.`;
    const severity = state === 'Expiring' ? 'warning' : 'error';
    return [{ severity, kind: 'Certificate', id: secret, reason: state, message, remedy }];
  });
}
