import type { Verdict } from '../../api/status.ts';
import { describeFaults, fails, holds, stalled, type Fault, type FaultReason, type Judgement } from '../faults.ts';
import type { Resolved } from './resolve.ts';

const ACCEPTED = holds('Accepted', 'The route is valid.');
const RESOLVED = holds('ResolvedRefs', 'All references resolve.');
export const READY = holds('Ready', 'The route is serving.');
const ALL_WELL: Judgement = { conditions: [ACCEPTED, RESOLVED, READY], faults: [] };
const DISABLED = 'spec.enabled is false; set it to true to serve the route';

/** The gravest first: a missing service alone leaves the route working. */
const REF_REASONS: readonly FaultReason[] = [
  'RefNotPermitted',
  'SecretNotFound',
  'FilterNotFound',
  'PortNotFound',
  'ServiceNotFound',
];

/** `exclusion` is why the route is kept out of the table, if it is. */
export function judgeRoute(resolved: Resolved, exclusion: Fault | undefined, claimedHosts?: string[]): Judgement {
  const faults = exclusion ? [...resolved.faults, exclusion] : resolved.faults;
  if (faults.length === 0 && resolved.ready) return claimedHosts ? { ...ALL_WELL, claimedHosts } : ALL_WELL;

  const having = (...reasons: FaultReason[]): Fault[] =>
    reasons.flatMap((reason) => faults.filter((fault) => fault.reason === reason));
  const verdict = (type: string, found: Fault[]): Verdict | undefined =>
    found[0] && fails(type, found[0].reason.replace('InvalidConfig', 'Invalid'), describeFaults(found));

  const notes = describeFaults(having('Note'));
  const refusal = resolved.draft.enabled
    ? verdict('Accepted', having('Invalid', 'HostNotOwned', 'Conflicted'))
    : fails('Accepted', 'Disabled', DISABLED);
  const accepted = refusal ?? (notes === '' ? ACCEPTED : holds('Accepted', `The route is valid. ${notes}`));
  const refs = verdict('ResolvedRefs', having(...REF_REASONS)) ?? RESOLVED;

  let ready = READY;
  if (refusal) ready = { ...refusal, type: 'Ready' };
  else if (!resolved.ready) ready = verdict('Ready', having('InvalidConfig', ...REF_REASONS, 'NoEndpoints')) ?? READY;
  else if (refs !== RESOLVED) ready = holds('Ready', `The route is serving, but ${refs.message}`);

  const conditions = [accepted, refs, ready];
  if (refusal?.reason === 'Invalid') conditions.push(stalled(refusal.message));
  return { conditions, faults, claimedHosts };
}
