// What counts as a route's protection. Matching asks this, so that no request gets around one by another route.
import type { Route } from './table.ts';

/** Whether its policy turns some callers away. */
export function checksCallers({ policy: { auth, ipAccess, filters, tls } }: Route): boolean {
  const lists = [Object.keys(auth), ipAccess.allow, ipAccess.deny, filters];
  return lists.some((list) => list.length > 0) || tls.clientCertificates !== undefined;
}

/** Whether it turns some callers away, or all. */
export function isGuard(route: Route): boolean {
  const { action } = route;
  return checksCallers(route) || action.kind === 'invalid' || (action.kind === 'respond' && action.status >= 400);
}

/** Whether it does anything but pass every request to a backend. */
export function isProtected(route: Route): boolean {
  const { action, policy } = route;
  const isLimited = policy.rateLimits.length > 0 || policy.maxBodyBytes > 0 || policy.maxConcurrentPerClient > 0;
  const hasBackends = action.kind === 'backends' && action.backends.length > 0;
  return !hasBackends || checksCallers(route) || isLimited || policy.tls.redirectHTTP;
}
