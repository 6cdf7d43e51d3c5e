// Conditions as Gateway API words them.
import type { Problem } from '../../api/problems.ts';
import type { Verdict } from '../../api/status.ts';
import { describeFaults, fails, holds } from '../faults.ts';

/** Something that is wrong, with one of the specification's reasons. */
export interface Failure extends Problem {
  readonly reason: string;
}

export function withReason(reason: string, problems: readonly Problem[]): Failure[] {
  return problems.map(({ path, message }) => ({ reason, path, message }));
}

/** True without failures. Otherwise the first gives the reason, and all are in the message. */
export function conditionOf(type: string, failures: readonly Failure[], allIsWell: string): Verdict {
  const [first] = failures;
  return first ? fails(type, first.reason, describeFaults(failures)) : holds(type, allIsWell);
}

const ALL_RESOLVED = holds('ResolvedRefs', 'All references are resolved.');

export function resolvedRefs(failures: readonly Failure[]): Verdict {
  return failures.length === 0 ? ALL_RESOLVED : conditionOf('ResolvedRefs', failures, '');
}

/** A condition that is only there while it is true, such as Conflicted. */
export function warning(type: string, reason: string, message: string): Verdict {
  return { type, status: 'True', reason, message };
}
