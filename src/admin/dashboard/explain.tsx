import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useFilter } from './address.ts';
import { call } from './api.ts';
import { useAction } from './hooks.ts';
import { Alert, Badge, Empty, Facts, Field, Form, RouteLink, type FieldProps, type Tone } from './parts.tsx';

/** What is shown of /api/explain's answer. */
interface Explanation {
  readonly route: string | null;
  readonly gateway?: string;
  readonly hidden?: boolean;
  readonly action: string | null;
  readonly status?: number;
  readonly reason?: string;
  readonly message?: string;
  readonly location?: string;
  readonly backends: readonly object[];
  readonly upstreamPath: string | null;
  readonly forwardedPrefix: string | null;
  readonly droppedHeaders: readonly string[];
  readonly params?: object;
  readonly policies?: readonly { readonly name: string; readonly outcome: string; readonly detail?: string }[];
  readonly forwarded?: Explanation;
  readonly candidates: readonly { readonly route: string; readonly lost: string }[];
}

const OUTCOME_TONES: Readonly<Record<string, Tone>> = { passes: 'good', refuses: 'bad', depends: 'warn' };

const METHODS = Object.fromEntries('GET HEAD POST PUT PATCH DELETE OPTIONS'.split(' ').map((name) => [name, name]));

export function Explain(): JSX.Element {
  // The headers stay out of the address, since they may hold credentials.
  const [asked, setAsked] = useFilter('method', 'url', 'clientIP');
  const [question, setQuestion] = useState({ ...asked, method: asked.method || 'GET', header: '' });
  const [explanation, setExplanation] = useState<Explanation>();
  const { error, isBusy, run } = useAction();

  const ask = async (): Promise<void> => {
    const query = new URLSearchParams({ method: question.method, url: question.url.trim() });
    for (const line of question.header.split('\n')) if (line.trim()) query.append('header', line.trim());
    const clientIP = question.clientIP.trim();
    if (clientIP) query.set('clientIP', clientIP);
    setAsked({ method: question.method, url: question.url.trim(), clientIP });
    setExplanation(await call('GET', `api/explain?${query}`));
  };
  useEffect(() => void (asked.url && run(ask)), []);
  const bound = (name: keyof typeof question): Omit<FieldProps, 'label'> => ({
    value: question[name],
    onChange: (text: string) => setQuestion({ ...question, [name]: text }),
    error: error?.problems?.find(({ field }) => field.startsWith(name))?.message,
  });
  return (
    <>
      <div class="bar">
        <h1>Explain</h1>
      </div>
      <div class="card padded">
        <Form onSubmit={() => run(ask)}>
          <div class="fields question">
            <Field label="Method" options={METHODS} {...bound('method')} />
            <Field label="URL" placeholder="http://shop.test/users/7?page=2" {...bound('url')} />
            <Field label="Client address" placeholder="127.0.0.1" {...bound('clientIP')} />
            <Field label="Headers" rows={2} placeholder="Name: value" {...bound('header')} />
          </div>
          <div class="bar end" aria-busy={isBusy}>
            <span class="muted first">Nothing is sent to any backend.</span>
            <button class="primary">Explain</button>
          </div>
        </Form>
      </div>
      <Alert>{!error?.problems?.length && error?.message}</Alert>
      <div class="stack" aria-live="polite">
        {explanation && !error && <Outcome explanation={explanation} />}
        {!explanation && <Empty title="Where does a request go?">Type a URL to see which route wins, and why.</Empty>}
      </div>
    </>
  );
}

function pairs(fields: object): string {
  const texts = Object.entries(fields).map(
    ([name, value]) => `${name} ${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return texts.join(', ');
}

function Outcome({ explanation }: { explanation: Explanation }): JSX.Element {
  const { route, hidden, status, reason, message, upstreamPath, params, candidates, forwarded } = explanation;
  const answer = status && <Badge tone={status >= 400 ? 'bad' : 'good'}>{`${status} ${reason ?? ''}`.trim()}</Badge>;
  const facts = [
    ['Route', route ? <RouteLink id={route} /> : hidden ? 'hidden' : 'none'],
    ['Gateway', explanation.gateway],
    ['Action', explanation.action],
    ['Response', (answer || message) && [answer, ' ', message]],
    ['Location', explanation.location],
    ['Variables', params && pairs(params)],
    ...explanation.backends.map((backend) => ['Backend', pairs(backend)] as const),
    ['Upstream path', upstreamPath && <code>{upstreamPath}</code>],
    ['Stripped prefix', explanation.forwardedPrefix && <code>{explanation.forwardedPrefix}</code>],
    ['Dropped headers', explanation.droppedHeaders.join(', ')],
  ] as const;
  return (
    <>
      <div class="columns">
        <section class="card padded">
          <h2>{route || hidden ? 'The winner' : 'No route takes it'}</h2>
          <Facts rows={facts} />
        </section>
        <section class="card padded">
          <h2>Routes that lost</h2>
          {candidates.length === 0 && <p class="muted">No other route could have been meant.</p>}
          <ul class="losers">
            {candidates.map((loser) => (
              <li>
                <RouteLink id={loser.route} />: {loser.lost}
              </li>
            ))}
          </ul>
        </section>
      </div>
      <Policies policies={explanation.policies} />
      {forwarded && [<h2 class="heading">After the forward</h2>, <Outcome explanation={forwarded} />]}
    </>
  );
}

function Policies({ policies = [] }: Pick<Explanation, 'policies'>): JSX.Element | null {
  if (policies.length === 0) return null;
  return (
    <section class="card padded">
      <h2>Policies on the way</h2>
      <ul class="findings">
        {policies.map(({ name, outcome, detail }) => (
          <li>
            <Badge tone={OUTCOME_TONES[outcome] ?? 'plain'}>{outcome}</Badge>
            <div>
              <code>{name}</code> {detail}
            </div>
          </li>
        ))}
      </ul>
    </section>
  );
}
