// On one host, every other kind of route goes before an Ingress. This tells an Ingress of the paths that it loses so.
import { viewFor } from '../../routing/listener-view.ts';
import type { Route, Table } from '../../routing/table.ts';
import { describeShadow } from '../shadows.ts';
import type { BuiltIngress } from './build.ts';
import { fieldOf, hostKeyOf, type DraftPath } from './draft.ts';
import type { CompiledIngresses } from './ingresses.ts';
import { problem, type IngressFinding, type IngressVerdict } from './verdict.ts';

const known = new WeakMap<BuiltIngress, { readonly key: string; readonly verdict: IngressVerdict }>();

/** The verdict on an Ingress in the finished table: the same object for as long as it says the same. */
export function verdictIn(table: Table, ingresses: CompiledIngresses, key: string): IngressVerdict | undefined {
  const built = ingresses.built.get(key);
  if (!built || table.routes.size === ingresses.routes.size) return built?.verdict;
  const shadows = built.routes.flatMap((route) =>
    shadowOf(table, route, built.draft.paths[route.origin.position ?? -1]),
  );
  if (shadows.length === 0) return built.verdict;

  const shadowsKey = JSON.stringify(shadows);
  const old = known.get(built);
  if (old?.key === shadowsKey) return old.verdict;
  const verdict = { ...built.verdict, findings: [...built.verdict.findings, ...shadows] };
  known.set(built, { key: shadowsKey, verdict });
  return verdict;
}

function shadowOf(table: Table, route: Route, path: DraftPath | undefined): IngressFinding[] {
  if (path?.index === undefined || route.hosts !== path.hosts) return [];
  const hostKey = hostKeyOf(path);
  const message = describeShadow(viewsOf(table, hostKey), { route, hostKey });
  return message === undefined ? [] : [problem('ignored', 'Shadowed', fieldOf(path, 'path'), message)];
}

/** The routes of the chart's Gateway stand beside an Ingress only on the ports that have a listener for its host. */
function viewsOf(table: Table, host: string): Table[] {
  const views = (['plain', 'tls'] as const).map((port) =>
    viewFor(table, { host, arrival: { port, serverName: host } }),
  );
  return [...new Set(views.filter((view) => view !== 'misdirected'))];
}
