// The status of an HTTPRoute or a GRPCRoute under each of its parents.
import type { Problem } from '../../api/problems.ts';
import type { ParentStatus } from '../../api/gateway-api/status.ts';
import type { Verdict } from '../../api/status.ts';
import { describeFaults, fails, holds } from '../faults.ts';
import { describeForeignHost } from '../ownership.ts';
import type { Attachment } from './attachment.ts';
import { conditionOf, resolvedRefs, warning, type Failure } from './conditions.ts';

/** What is known of a route, whatever its parent. */
export interface RouteFindings {
  readonly failures: readonly Failure[];
  readonly hasValidRule: boolean;
  readonly notes: readonly Problem[];
}

export interface RouteParentStatus extends ParentStatus {
  /** The route attaches there, and the parent belongs to the chart's Gateway. */
  readonly isShared: boolean;
}

const ACCEPTED = 'The route is accepted.';

/** Nearly every route has these, and shares them. */
const ALL_IS_WELL: readonly Verdict[] = [holds('Accepted', ACCEPTED), resolvedRefs([])];

export function isAccepted({ failures, hasValidRule }: RouteFindings): boolean {
  return hasValidRule || failures.length === 0;
}

export function parentStatus(
  { ref, parent, refusal }: Attachment,
  findings: RouteFindings,
  unresolved: readonly Failure[],
): RouteParentStatus {
  const { failures, notes } = findings;
  const isShared = parent.isShared && !refusal;
  if (!refusal && failures.length + notes.length + unresolved.length === 0) {
    return { ref, isShared, conditions: ALL_IS_WELL };
  }
  const refusals = [...(refusal ? [refusal] : []), ...(isAccepted(findings) ? [] : failures)];
  const conditions = [
    conditionOf('Accepted', refusals, `${ACCEPTED} ${describeFaults(notes)}`.trim()),
    resolvedRefs(unresolved),
  ];
  if (refusals.length === 0 && failures.length > 0) {
    // The specification asks for these first two words.
    const message = `Dropped Rule: its requests get an error. ${describeFaults(failures)}`;
    conditions.push(warning('PartiallyInvalid', 'UnsupportedValue', message));
  }
  return { ref, isShared, conditions };
}

export function withForeignHost(status: RouteParentStatus, host: string): RouteParentStatus {
  if (!status.isShared) return status;
  const message = `spec.hostnames: ${describeForeignHost(host)}`;
  const others = status.conditions.filter(({ type }) => type === 'ResolvedRefs');
  return { ...status, conditions: [fails('Accepted', 'HostNotOwned', message), ...others] };
}
