// The second step for an Ingress: its routes, certificates and verdict, which depend on other objects.
import { isDeepStrictEqual } from 'node:util';
import type { PolicyField, PolicySpec } from '../../api/policy.ts';
import type { CertificateOffer, Route, ServiceEntry } from '../../routing/table.ts';
import { findPolicy } from '../gateway-policy.ts';
import { stillHold, type Reads } from '../references.ts';
import { describeForeignHost } from '../ownership.ts';
import { NGINX, NGINX_PREFIX, OWN, OWN_PREFIX, type Annotation, type Values } from './annotations.ts';
import { resolveBackend } from './backends.ts';
import { offersOf } from './certificates.ts';
import type { Context, Surroundings } from './context.ts';
import { fieldOf, hostKeyOf, type DraftPath, type IngressDraft } from './draft.ts';
import { mayJoin, type Neighbours } from './neighbours.ts';
import { ipAccessOf } from './protection.ts';
import { closing } from './read-annotations.ts';
import { CLOSED, routesOfHost, routesOfPath, withAliases, wwwRedirect } from './routes.ts';
import { annotationPath, problem, verdictOf, type IngressFinding, type IngressVerdict } from './verdict.ts';

export interface BuiltIngress {
  readonly draft: IngressDraft;
  readonly routes: readonly Route[];
  readonly offers: readonly CertificateOffer[];
  readonly verdict: IngressVerdict;
  readonly reads: Reads;
  /** The GatewayPolicy's fields, or why they could not be had. */
  readonly named: PolicySpec | string;
}

const NO_POLICY: PolicySpec = {};
const NO_OFFERS: readonly CertificateOffer[] = [];

export function* buildIngress(
  draft: IngressDraft,
  neighbours: Neighbours,
  surroundings: Surroundings,
  previous: BuiltIngress | undefined,
): Generator<void, BuiltIngress> {
  const findings = [...draft.findings];
  const found = namedPolicy(draft, surroundings);
  if (typeof found === 'string') findings.push(closing('PolicyNotFound', `${OWN_PREFIX}policy`, found));
  const named = typeof found === 'string' ? NO_POLICY : found;
  const values = valuesInEffect(draft.values, named, surroundings, findings);
  const ipAccess = ipAccessOf(values, named, surroundings.config);
  const context: Context = { ...surroundings, draft, neighbours, values, named, ipAccess, findings, reads: [] };

  const admitted = draft.paths.filter((path) => neighbours.isAdmitted(path));
  const refused = draft.paths.filter((path) => !neighbours.isAdmitted(path));
  findings.push(...refused.map(notOwned));
  if (draft.values.canary) findings.push(...admitted.flatMap((path) => judgeCanary(context, path)));

  const served = draft.values.canary ? [] : admitted;
  const routes = closeIfNeeded(yield* routesOf(context, served), findings);
  const offers = draft.values.canary ? NO_OFFERS : offersOf(context, served);
  const verdict = verdictOf(findings, refused.length === 0);
  return {
    draft,
    routes: [...routes],
    offers: offers.length > 0 ? offers : NO_OFFERS,
    verdict: previous && isDeepStrictEqual(previous.verdict, verdict) ? previous.verdict : verdict,
    reads: [...context.reads],
    named: found,
  };
}

/** Routes name their Services by key, so a change of endpoints leaves an Ingress as it is. */
export function isStillValid({ draft, reads, named }: BuiltIngress, surroundings: Surroundings): boolean {
  const { world } = surroundings;
  const holds = (read: Reads[number]): boolean => {
    if (read.from !== 'services') return stillHold([read], world);
    const [before, now] = [read.found as ServiceEntry | undefined, world.services.get(read.key)];
    return before === now || (before !== undefined && now !== undefined && before.service === now.service);
  };
  return reads.every(holds) && named === namedPolicy(draft, surroundings);
}

function namedPolicy({ values, namespace }: IngressDraft, { policies, unreadable }: Surroundings): PolicySpec | string {
  return values.policy === undefined ? NO_POLICY : findPolicy(policies, unreadable, namespace, values.policy);
}

const WITH_FIELDS: Readonly<Record<string, Annotation | undefined>> = { ...NGINX, ...OWN };

/** In these, the annotations add to what the GatewayPolicy says. */
const COMBINED_FIELDS: readonly PolicyField[] = ['tls', 'rewrite', 'rateLimits'];

/** Leaves out the annotations whose policy field is enforced, or set by the GatewayPolicy. */
function valuesInEffect(all: Values, named: PolicySpec, { config }: Surroundings, findings: IngressFinding[]): Values {
  if (Object.keys(all).length === 0) return all;
  const counts = ([name]: [string, unknown]): boolean => {
    const field = WITH_FIELDS[name]?.field;
    const isEnforced = field !== undefined && config.spec.enforced.includes(field);
    if (field === undefined || (!isEnforced && (named[field] === undefined || COMBINED_FIELDS.includes(field))))
      return true;

    const cause = isEnforced ? `GatewayConfig enforces its own ${field}` : `the GatewayPolicy has its own ${field}`;
    const reason = isEnforced ? 'Enforced' : 'ReplacedByPolicy';
    const key = (name in OWN ? OWN_PREFIX : NGINX_PREFIX) + name;
    findings.push(
      name === 'auth-type' || name === 'auth-url'
        ? closing(reason, key, `cannot be honoured, since ${cause}`)
        : problem('ignored', reason, annotationPath(key), `has no effect, since ${cause}; remove one of them`),
    );
    return false;
  };
  return Object.fromEntries(Object.entries(all).filter(counts));
}

function* routesOf(context: Context, paths: readonly DraftPath[]): Generator<void, Route[]> {
  const routes: Route[] = [];
  const seenHosts = new Set<string>();
  for (const path of paths) {
    if (winsItsPlace(context, path)) routes.push(...withAliases(context, path, routesOfPath(context, path)));
    if (path.type !== 'Challenge' && !seenHosts.has(hostKeyOf(path))) {
      seenHosts.add(hostKeyOf(path));
      routes.push(...withAliases(context, path, routesOfHost(context, path)), ...wwwRedirect(context, path));
    }
    yield;
  }
  return routes;
}

/** Of paths that take the same requests, the oldest serves. The loser's Ingress keeps its other paths. */
function winsItsPlace({ neighbours, draft, findings }: Context, path: DraftPath): boolean {
  const coversOurPorts = ({ secure }: IngressDraft): boolean => secure === undefined || secure === draft.secure;
  const winner = neighbours.rivalsOf(path).mains.find((rival) => coversOurPorts(rival.draft));
  if (!winner || winner === path) return true;

  // The reader may have no right to see another namespace's objects.
  const isNear = winner.draft.namespace === draft.namespace;
  const other = isNear ? `the Ingress ${winner.draft.name}` : 'an Ingress of another namespace';
  const message = `is not served, since ${other} has the same host and path, and came first; remove one of them`;
  findings.push(problem('ignored', 'Conflicted', fieldOf(path, 'path'), message));
  return false;
}

/** The canary's backend joins the main Ingress's routes. Here it only learns whether that has worked. */
function judgeCanary(context: Context, path: DraftPath): readonly IngressFinding[] {
  const { mains, canary } = context.neighbours.rivalsOf(path);
  const at = fieldOf(path, 'path');
  if (mains.length === 0) {
    return [
      problem('ignored', 'NoMainIngress', at, 'is not served: a canary needs a main Ingress with this host and path'),
    ];
  }
  if (!mayJoin(path, mains)) {
    const message = "is not served: a canary of another namespace's Ingress needs one exact host; move it there";
    return [problem('ignored', 'HostNotOwned', at, message)];
  }
  if (canary !== path) {
    return [problem('ignored', 'Conflicted', at, 'is not served: the path has an older canary; remove one of them')];
  }
  return resolveBackend(context, path).findings;
}

function notOwned({ hosts: [host], rule, draft }: DraftPath): IngressFinding {
  const at = draft.spec.rules.length > 0 ? ['spec', 'rules', rule, 'host'] : ['spec', 'defaultBackend'];
  const message = host
    ? describeForeignHost(host.text)
    : "this namespace may not have rules without a host; name a host, or add it to GatewayConfig's hostlessNamespaces";
  return problem('closed', 'HostNotOwned', at, message);
}

/** These concern one path or host, which has been dealt with. Any other closing finding closes the whole Ingress. */
function isLocal({ reason, path }: IngressFinding): boolean {
  const isBackend = path.at(-1) === 'backend' || path[1] === 'defaultBackend';
  return reason === 'HostNotOwned' || reason === 'InvalidPath' || (isBackend && reason !== 'Invalid');
}

/** A closed route keeps its match, or its requests would go to a broader one. */
function closeIfNeeded(routes: Route[], findings: readonly IngressFinding[]): Route[] {
  const closers = findings.filter((finding) => finding.fate === 'closed' && !isLocal(finding));
  if (closers.length === 0) return routes;
  // An ACME challenge is subject to address lists alone, so its certificate is still renewed.
  const closesChallenges = closers.some(({ path }) => path[0] === 'spec' || /-source-range$/.test(String(path[2])));
  return routes.map((route) => (route.isGuest && !closesChallenges ? route : { ...route, action: CLOSED }));
}
