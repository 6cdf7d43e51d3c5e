import type { JSX } from 'preact';
import { PASSING_TYPES } from '../../api/gateway-api/condition-types.ts';
import type { Verdict } from '../../api/status.ts';
import { Badge, Facts } from './parts.tsx';

interface Props {
  readonly conditions: readonly Verdict[];
  /** A message that the page shows already. */
  readonly shownAbove?: string;
  /** Requests fail for a reason that conditions do not cover, so "the route is serving" would mislead. */
  readonly isFailing?: boolean;
}

export function Conditions({ conditions, shownAbove, isFailing }: Props): JSX.Element {
  // A fault's message often stands in several conditions.
  const textOf = (condition: Verdict): string => {
    const { type, status, message } = condition;
    const first = conditions.find((other) => other.message === message);
    if (isFailing && type === 'Ready' && status === 'True') return 'The spec is in effect, but see the problem above.';
    if (message === shownAbove) return 'See above.';
    return first === condition ? message : `See ${first?.type}.`;
  };
  const rows = conditions.map(
    (condition) => [condition.type, <Condition {...condition} message={textOf(condition)} />] as const,
  );
  return (
    <section class="card padded">
      <h2>Conditions</h2>
      <Facts rows={rows} />
    </section>
  );
}

function Condition({ type, status, reason, message }: Verdict): JSX.Element {
  const isWell = (status === 'True') !== ['Stalled', ...PASSING_TYPES].includes(type);
  const trouble = reason === 'Disabled' ? 'plain' : 'bad';
  return (
    <>
      <Badge tone={isWell ? 'good' : trouble}>{isWell ? status : reason}</Badge> {message}
    </>
  );
}
