// Snapshot in, table and statuses out. No I/O and no clock, so `serve`, `validate` and `explain` cannot disagree.
import type { GatewayKind } from '../api/gateway-api/kinds.ts';
import type { GatewayStatus } from '../api/gateway-api/status.ts';
import type { WantedService } from '../api/gateway-service.ts';
import { CONFIG_NAME, type Kind } from '../api/kinds.ts';
import { changedKeys, NextMap } from '../api/map-versions.ts';
import { keyOf, type Snapshot } from '../api/snapshot.ts';
import { NO_PORTS } from '../routing/ports.ts';
import type { Settings, Table } from '../routing/table.ts';
import { planAcme, resolveAuthority, withCertificates, type AcmePlan } from './acme/plan.ts';
import { ingressWithAcme, listenersWithAcme, routeWithAcme } from './acme/statuses.ts';
import { admit, claimHosts, type Admission } from './gateway-route/admission.ts';
import { judgeConfigs } from './config-status.ts';
import { readConfig, type Config } from './config.ts';
import type { Judgement } from './faults.ts';
import { compileIngresses, draftIngresses, type CompiledIngresses } from './ingress/ingresses.ts';
import { verdictIn } from './ingress/shadows.ts';
import type { IngressVerdict } from './ingress/verdict.ts';
import { admitGatewayAPI, draftGatewayAPI, secretReadersOf, type GatewayAPI } from './gateway-api/gateway-api.ts';
import { statusIn } from './gateway-api/statuses.ts';
import { judgeInstance, type JudgedInstance } from './instances.ts';
import { NOTHING_OBSERVED, type CompileOptions, type Observed } from './options.ts';
import { ClusterReach } from './reach.ts';
import { References, type Reads, type World } from './references.ts';
import { compilePolicies, type NamedPolicies } from './gateway-policy.ts';
import { updateOwnership, type Claimants } from './ownership.ts';
import { resolvePolicy } from './policy-references.ts';
import { mergeRoutes, updateIndex, type Routes } from './route-index.ts';
import {
  compileDeclared,
  compileDiscovered,
  judgementOf,
  routesOf,
  type DeclaredRoutes,
  type DiscoveredRoutes,
} from './gateway-route/routes.ts';
import { sharedKeyProblem } from './secret-checks.ts';
import { indexServices } from './services.ts';

export interface Compiled {
  readonly snapshot: Snapshot;
  readonly table: Table;
  /** The hosts that get certificates by ACME. */
  readonly acme: AcmePlan;
  /** The verdict on a resource of the snapshot, by its key. */
  judge(kind: Kind, key: string): Judgement | undefined;
  /** The verdict on an Ingress, by its key: the same object while it holds. Undefined for another class's. */
  judgeIngress(key: string): IngressVerdict | undefined;
  /** The verdict on a Gateway API object, by its key. Undefined for another controller's. */
  gatewayStatus(kind: GatewayKind, key: string): GatewayStatus | undefined;
  /** The Services that give Gateways their addresses. */
  readonly wantedServices: readonly WantedService[];
  /** The keys of the ConfigMaps that are referred to, found or not. */
  readonly wantedConfigMaps: ReadonlySet<string>;
  /** The keys of the Secrets that are referred to, found or not. */
  readonly wantedSecrets: ReadonlySet<string>;
  readonly instances: ReadonlyMap<string, JudgedInstance>;
  /** The steps' results, for the next compile to reuse. */
  readonly work: Work;
}

interface Work {
  readonly observed: Observed;
  readonly config: Config;
  readonly world: World;
  readonly declared: DeclaredRoutes;
  readonly discovered: DiscoveredRoutes;
  readonly automatic: Routes;
  readonly policies: NamedPolicies;
  readonly claimants: Claimants;
  readonly admission: Admission;
  readonly gatewayAPI: GatewayAPI | undefined;
  readonly ingresses: CompiledIngresses | undefined;
  /** The routes of each kind, of which the table's are the union. */
  readonly kinds: readonly Routes[];
  readonly secretReaders: DeclaredRoutes;
}

const NOTHING = new Map<string, never>();
const NO_KEYS: ReadonlySet<string> = new Set();
const NO_SERVICES: readonly WantedService[] = [];

export function compile(
  snapshot: Snapshot,
  options: CompileOptions,
  previous?: Compiled,
  observed = NOTHING_OBSERVED,
): Compiled {
  const steps = compileInSteps(snapshot, options, previous, observed);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Yields between short steps, so that a caller that shares its event loop with traffic can pause. */
export function* compileInSteps(
  snapshot: Snapshot,
  options: CompileOptions,
  previous: Compiled | undefined,
  observed: Observed,
): Generator<void, Compiled> {
  const ownConfig = snapshot.configs.get(keyOf(options.namespace, CONFIG_NAME));
  const reusable = previous && previous.work.config.source === ownConfig?.spec ? previous : undefined;
  const config = reusable?.work.config ?? readConfig(ownConfig);

  const { world, instances } = yield* compileWorld(snapshot, options, config, observed, previous);
  const sameWorld = reusable?.work.world === world;
  const edited = changedKeys(previous?.snapshot.routes, snapshot.routes);
  const affected = sameWorld ? edited : new Set([...snapshot.routes.keys(), ...edited]);
  const declared = yield* compileDeclared(snapshot.routes, affected, config, world, reusable?.work.declared);
  const discovered = sameWorld
    ? reusable.work.discovered
    : yield* compileDiscovered(config, world, reusable?.work.discovered);
  yield;

  const policies = yield* compilePolicies(snapshot.policies, config, world, reusable?.work.policies);

  // Every kind claims its hosts before any is admitted.
  const reclaiming = new Set([...changedKeys(previous?.work.declared, declared), ...edited]);
  const claimants = yield* claimHosts(declared, snapshot.routes, reclaiming, previous?.work.claimants);
  const gatewayDraft = yield* draftGatewayAPI(snapshot, { config, world, policies }, previous?.work.gatewayAPI);
  const ingressDrafts = yield* draftIngresses(snapshot, options, previous?.work.ingresses?.drafted);
  const ownership = updateOwnership(
    [claimants, gatewayDraft?.claimants ?? NOTHING, ingressDrafts?.claimants ?? NOTHING],
    config.spec.sharedHosts,
    previous?.work.admission.ownership,
  );
  const { owners } = ownership;
  yield;

  const admission = yield* admit(declared, ownership, config.spec, previous?.work.admission);
  const automatic = sameWorld ? reusable.work.automatic : routesOf(discovered);
  const gatewayAPI = gatewayDraft && (yield* admitGatewayAPI(gatewayDraft, ownership, previous?.work.gatewayAPI));
  const surroundings = { config, world, policies, unreadable: snapshot.unreadable };
  const ingresses =
    ingressDrafts && (yield* compileIngresses(ingressDrafts, ownership, surroundings, previous?.work.ingresses));
  const kinds = [admission.routes, automatic, gatewayAPI?.placed.routes ?? NOTHING, ingresses?.routes ?? NOTHING];
  const routes = yield* mergeRoutes(kinds, previous?.work.kinds, previous?.table.routes);
  yield;

  const secretReaders = findSecretReaders(declared, previous?.work);
  const index = yield* updateIndex(routes, previous?.table);
  const { settings, references } = resolveConfig(config, world);
  const configs = judgeConfigs(snapshot.configs, options.namespace, config, references.faults);
  const table = {
    routes,
    index,
    ports: gatewayAPI?.ports ?? NO_PORTS,
    owners,
    certificates: ingresses?.certificates ?? NOTHING,
    services: world.services,
    settings,
    reach: world.reach,
  };
  const acme = planAcme({ table, gateways: gatewayAPI?.layer.gateways, config, world, observed }, previous);
  return {
    snapshot,
    table: withCertificates(table, acme),
    acme,
    judge(kind, key) {
      if (kind === 'GatewayConfig') return configs.get(key);
      if (kind === 'GatewayPolicy') return policies.get(key)?.judgement;
      if (kind === 'ServiceInstance') return instances.get(key)?.judgement;
      const route = declared.get(key);
      return route && routeWithAcme(judgementOf(route, admission), key, acme);
    },
    judgeIngress: (key) => ingressWithAcme(ingresses && verdictIn(table, ingresses, key), key, acme),
    gatewayStatus: (kind, key) => listenersWithAcme(statusIn(gatewayAPI, table, kind, key), `${kind}/${key}`, acme),
    wantedServices: gatewayAPI?.wantedServices ?? NO_SERVICES,
    wantedConfigMaps: gatewayAPI?.layer.wantedConfigMaps ?? NO_KEYS,
    wantedSecrets: secretsReadBy(
      gatewayAPI ? secretReadersOf(gatewayAPI) : [],
      [references, acme],
      secretReaders.values(),
      ingresses?.secretReaders.values() ?? [],
      policies.values(),
      [...discovered.values()].flat(),
    ),
    instances,
    work: {
      observed,
      config,
      world,
      declared,
      discovered,
      automatic,
      policies,
      claimants,
      admission,
      gatewayAPI,
      ingresses,
      kinds,
      secretReaders,
    },
  };
}

/** Services and instances. When none of their inputs has changed, this is the previous world itself. */
function* compileWorld(
  snapshot: Snapshot,
  options: CompileOptions,
  config: Config,
  observed: Observed,
  previous: Compiled | undefined,
): Generator<void, Pick<Compiled, 'instances'> & { world: World }> {
  const isSame = (part: keyof Snapshot): boolean => previous?.snapshot[part] === snapshot[part];
  const sameReach = previous?.work.config === config && isSame('services') && isSame('slices');
  const sameVerdicts = sameReach && previous.work.observed === observed;
  if (sameVerdicts && isSame('instances')) {
    const { world } = previous.work;
    return {
      world: isSame('secrets') ? world : { ...world, secrets: snapshot.secrets },
      instances: previous.instances,
    };
  }

  const reach = sameReach
    ? previous.work.world.reach
    : new ClusterReach(options, config.spec.grants, snapshot.services, snapshot.slices);
  const instances = new Map<string, JudgedInstance>();
  for (const [id, resource] of snapshot.instances) {
    const old = previous?.instances.get(id);
    const isUntouched = sameVerdicts && old !== undefined && old.source === resource.spec;
    instances.set(id, isUntouched ? old : judgeInstance(id, resource, reach, observed, old));
    if (!isUntouched) yield;
  }
  const services = yield* indexServices(snapshot, instances.values(), previous?.table.services);
  return { world: { options, services, secrets: snapshot.secrets, reach }, instances };
}

/** Follows GatewayConfig's own references, so that its status can name the ones that lead nowhere. */
function resolveConfig({ spec, settings }: Config, world: World): { settings: Settings; references: References } {
  const { namespace } = world.options;
  const references = new References(world);
  resolvePolicy(spec.defaults, references, (field) => ({ namespace, at: ['spec', 'defaults', field] }));
  spec.discovery.forEach(({ policy }, index) => {
    resolvePolicy(policy, references, (field) => ({ namespace, at: ['spec', 'discovery', index, 'policy', field] }));
  });
  resolveAuthority(spec.acme, references, namespace);
  if (!spec.debug.secretRef) return { settings, references };

  const { name, key } = spec.debug.secretRef;
  const secret = references.secret(namespace, name, ['spec', 'debug', 'secretRef'], (found, warn) =>
    sharedKeyProblem(found, key, warn),
  );
  return { settings: { ...settings, debugKey: secret && { secret, key } }, references };
}

function findSecretReaders(declared: DeclaredRoutes, previous: Work | undefined): DeclaredRoutes {
  const readers = new NextMap(previous?.secretReaders);
  for (const id of changedKeys(previous?.declared, declared)) {
    const route = declared.get(id);
    readers.put(id, route?.reads.some(({ from }) => from === 'secrets') ? route : undefined);
  }
  return readers.current;
}

function secretsReadBy(...groups: Iterable<{ readonly reads: Reads }>[]): Set<string> {
  const keys = new Set<string>();
  for (const group of groups) {
    for (const { reads } of group) {
      for (const { from, key } of reads) if (from === 'secrets') keys.add(key);
    }
  }
  return keys;
}
