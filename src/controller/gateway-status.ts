// Turns the verdict on a Gateway API object into a patch for its status. What other controllers wrote there stays.
import { isDeepStrictEqual } from 'node:util';
import { PASSING_TYPES } from '../api/gateway-api/condition-types.ts';
import { CONTROLLER_NAME, GATEWAY_KINDS, type GatewayKind, type GatewayObject } from '../api/gateway-api/kinds.ts';
import type { GatewayStatus, ParentStatus } from '../api/gateway-api/status.ts';
import type { Condition, Verdict } from '../api/status.ts';
import type { StatusWriter } from './status-writer.ts';
import { stampConditions } from './status.ts';

interface StoredEntry {
  readonly [field: string]: unknown;
  readonly conditions?: readonly Condition[];
}

/** A status as the API server holds it. Its CRD has checked the shape. */
interface Stored extends StoredEntry {
  readonly listeners?: readonly StoredEntry[];
  readonly parents?: readonly StoredEntry[];
  readonly ancestors?: readonly StoredEntry[];
}

type Stamp = (verdicts: readonly Verdict[], stored: StoredEntry | undefined) => Condition[];

/** The CRDs' limits. */
const MAX_ENTRIES = { parentRef: 32, ancestorRef: 16 };

export function gatewayKind(kind: GatewayKind): StatusWriter<GatewayObject> {
  // Thousands of routes are looked at after each compile, and nearly all are as they were.
  const settled = new WeakMap<GatewayObject, GatewayStatus>();
  return {
    kind,
    objects: ({ snapshot }) => snapshot[GATEWAY_KINDS[kind].part],
    change(key, object, { compiled, now }) {
      const verdict = compiled.gatewayStatus(kind, key);
      if (!verdict || settled.get(object) === verdict) return undefined;
      const patch = statusPatch(object, verdict, now);
      if (!patch) settled.set(object, verdict);
      return patch;
    },
  };
}

/** The fields of the status that have to change, or undefined if none has. */
export function statusPatch(object: GatewayObject, verdict: GatewayStatus, now: Date): object | undefined {
  const stored = (object.status ?? {}) as Stored;
  const stamp: Stamp = (verdicts, entry) => {
    const written = entry?.conditions ?? [];
    return mergeConditions(stampConditions(verdicts, written, object.metadata.generation, now), written);
  };
  const wanted = {
    conditions: verdict.conditions && stamp(verdict.conditions, stored),
    supportedFeatures: verdict.supportedFeatures?.map((name) => ({ name })),
    addresses: verdict.addresses,
    attachedListenerSets: verdict.attachedListenerSets,
    listeners: verdict.listeners?.map((listener) => {
      const before = stored.listeners?.find(({ name }) => name === listener.name);
      return { ...listener, conditions: stamp(listener.conditions, before) };
    }),
    parents: verdict.parents && mergeEntries('parentRef', verdict.parents, stored.parents ?? [], stamp),
    ancestors: verdict.ancestors && mergeEntries('ancestorRef', verdict.ancestors, stored.ancestors ?? [], stamp),
  };
  const changed = Object.entries(wanted).filter(
    ([field, value]) => value !== undefined && !isSame(value, stored[field]),
  );
  return changed.length > 0 ? Object.fromEntries(changed) : undefined;
}

function isSame(wanted: unknown, stored: unknown): boolean {
  if (stored === undefined && Array.isArray(wanted)) return wanted.length === 0;
  // JSON has no undefined fields.
  return isDeepStrictEqual(JSON.parse(JSON.stringify(wanted)), stored);
}

/** Every condition keeps its place, and new ones go last. */
function mergeConditions(ours: readonly Condition[], written: readonly Condition[]): Condition[] {
  const kept = written.flatMap((old) => {
    const replacement = ours.find(({ type }) => type === old.type);
    return replacement ?? (PASSING_TYPES.includes(old.type) ? [] : old);
  });
  return [...kept, ...ours.filter((condition) => !kept.includes(condition))];
}

/** A list that several controllers share. Every entry keeps its place, and new ones go last. */
function mergeEntries(
  field: keyof typeof MAX_ENTRIES,
  ours: readonly ParentStatus[],
  written: readonly StoredEntry[],
  stamp: Stamp,
): StoredEntry[] {
  const entryOf = ({ ref, conditions }: ParentStatus, before?: StoredEntry): StoredEntry => ({
    [field]: ref,
    controllerName: CONTROLLER_NAME,
    conditions: stamp(conditions, before),
  });
  const unwritten = new Set(ours);
  const kept = written.flatMap((before): StoredEntry[] => {
    if (before.controllerName !== CONTROLLER_NAME) return [before];
    const verdict = [...unwritten].find(({ ref }) => isSame(ref, before[field]));
    return verdict && unwritten.delete(verdict) ? [entryOf(verdict, before)] : [];
  });
  return [...kept, ...[...unwritten].map((verdict) => entryOf(verdict))].slice(0, MAX_ENTRIES[field]);
}
