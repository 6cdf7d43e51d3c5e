import { formatProblem, type FieldPath, type Problem } from '../api/problems.ts';
import type { Verdict } from '../api/status.ts';
import { SyntaxProblem } from '../routing/regex.ts';

export type RefReason = 'ServiceNotFound' | 'PortNotFound' | 'SecretNotFound' | 'FilterNotFound' | 'RefNotPermitted';

export type FaultReason =
  | 'Invalid'
  | 'Conflicted'
  | 'HostNotOwned'
  | RefReason
  | 'NoEndpoints'
  /** The fault lies in GatewayConfig, and is reported there in full. */
  | 'InvalidConfig'
  /** Worth saying, and no fault. */
  | 'Note';

export interface Fault extends Problem {
  readonly reason: FaultReason;
}

/** What the compiler has made of one resource. */
export interface Judgement {
  readonly conditions: readonly Verdict[];
  readonly faults: readonly Fault[];
  readonly claimedHosts?: readonly string[];
}

export function invalid(path: FieldPath, message: string): Fault {
  return { reason: 'Invalid', path, message };
}

export function asInvalid(problems: readonly Problem[]): Fault[] {
  return problems.map(({ path, message }) => invalid(path, message));
}

/** Runs a parser of users' text. What it cannot read becomes a fault. */
export function attempt<Value>(faults: Fault[], path: FieldPath, parse: () => Value): Value | undefined {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error;
    faults.push(invalid(path, error.message));
    return undefined;
  }
}

export const MAX_MESSAGE_LENGTH = 4000;

export function describeFaults(faults: readonly Problem[]): string {
  return faults.map(formatProblem).join('; ').slice(0, MAX_MESSAGE_LENGTH);
}

export function holds(type: string, message: string): Verdict {
  return { type, status: 'True', reason: type, message };
}

export function fails(type: string, reason: string, message: string): Verdict {
  return { type, status: 'False', reason, message };
}

/** The conditions of a resource that is not accepted. */
export function refused(reason: string, message: string): Verdict[] {
  const conditions = [fails('Accepted', reason, message), fails('Ready', reason, message)];
  return reason === 'Invalid' ? [...conditions, stalled(message)] : conditions;
}

export function stalled(message: string): Verdict {
  return { type: 'Stalled', status: 'True', reason: 'Invalid', message };
}
