// The two paths of sign-in by OpenID Connect. They belong to a host, whatever paths its routes have.
import { createHash } from 'node:crypto';
import type { OIDCSpec } from '../api/auth.ts';
import { OWN_COOKIE_PREFIX } from '../http/own-cookies.ts';
import { hostKeys } from './hosts.ts';
import { compareText } from './order.ts';
import type { PathTrie } from './path-trie.ts';
import type { RoutedRequest } from './request.ts';
import type { Route, Table } from './table.ts';

export const CALLBACK_PATH = '/.sluice/oidc/callback';
export const LOGOUT_PATH = '/.sluice/oidc/logout';

export function isSignInPath(path: string): boolean {
  return path === CALLBACK_PATH || path === LOGOUT_PATH;
}

function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

export function scopesOf({ scopes }: OIDCSpec): string[] {
  return [...new Set(['openid', ...scopes])];
}

/** Routes that ask the same client for the same scopes share a session. */
export function sessionCookieName(spec: OIDCSpec): string {
  const terms = [spec.issuer, spec.clientID, ...scopesOf(spec).sort()];
  return `${OWN_COOKIE_PREFIX}session-${shortHash(terms.join('\n'))}`;
}

/** How long a browser must keep a session: each of the routes that share it has a lifetime of its own. */
export function longestSessionLifetime({ routes }: Table, spec: OIDCSpec): number {
  let longest = spec.sessionLifetime;
  for (const { policy } of routes.values()) {
    const other = policy.auth.oidc;
    if (other && other.sessionLifetime > longest && sessionCookieName(other) === sessionCookieName(spec)) {
      longest = other.sessionLifetime;
    }
  }
  return longest;
}

/** A login's `state` starts with this, which leads its callback to the route that began it. */
export function statePrefix({ id }: Route): string {
  return `${shortHash(id)}.`;
}

interface SignInRoute {
  readonly route: Route;
  readonly statePrefix: string;
  readonly cookieName: string;
}

/** Made at the first request for one of the paths. */
const signInRoutes = new WeakMap<PathTrie<Route>, readonly SignInRoute[]>();

function signInRoutesIn(routes: PathTrie<Route> | undefined): readonly SignInRoute[] {
  if (!routes) return [];
  const known = signInRoutes.get(routes);
  if (known) return known;
  const listed = routes.entries().flatMap((route) => {
    const { oidc } = route.policy.auth;
    if (!oidc || route.isGuest) return [];
    return { route, statePrefix: statePrefix(route), cookieName: sessionCookieName(oidc) };
  });
  signInRoutes.set(routes, listed);
  return listed;
}

function soundFirst({ route: a }: SignInRoute, { route: b }: SignInRoute): number {
  return Number(a.action.kind === 'invalid') - Number(b.action.kind === 'invalid') || compareText(a.id, b.id);
}

/**
 * The route whose `auth.oidc` answers a request for one of the paths, if the host has any such route.
 * `view` is the table as the request's port sees it, since another Gateway's routes may name the same host.
 */
export function findSignInRoute(
  view: Table,
  { host, target, headers }: RoutedRequest,
  mayServe: (route: Route) => boolean,
): { route: Route; hostKey: string } | undefined {
  const onHost = hostKeys(host).flatMap((hostKey) =>
    [view.index, view.listenerIndex]
      .flatMap((index) => signInRoutesIn(index?.get(hostKey)))
      .filter(({ route }) => mayServe(route))
      .sort(soundFirst)
      .map((entry) => ({ ...entry, hostKey })),
  );
  const state = new URLSearchParams(target.query).get('state') ?? '';
  const cookies = headers.get('cookie') ?? '';
  const isMeant = (entry: SignInRoute): boolean =>
    target.path === CALLBACK_PATH ? state.startsWith(entry.statePrefix) : cookies.includes(`${entry.cookieName}=`);
  return onHost.find(isMeant) ?? onHost[0];
}
