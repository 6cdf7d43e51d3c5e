// What the soak test serves: one site for each kind of route, and one behind a sign-in.
import * as g from '../../../test/support/gateway-api.js';
import { ingress, prefix, withTLS } from '../../../test/support/ingress.js';
import { oidcAt } from '../../../test/support/oidc.js';
import { route } from '../../../test/support/resources.js';
import { WEB_GATEWAY } from '../route-kinds.js';

/** The Secret that is replaced again and again. */
export const TLS_SECRET = 'soak';
export const SIGN_IN_HOST = 'wiki.test';
export const SESSION_SECONDS = 5;

const withSecret = { tls: { secretRef: { name: TLS_SECRET } } };

const gatewayRouteSite = {
  kind: 'GatewayRoute',
  host: 'gatewayroute.test',
  certificate: 'Secret',
  route(name, service, mark = 'none') {
    return route(name, {
      match: { hosts: [this.host], path: `/${name}/**` },
      // The other kinds go by the Service's appProtocol.
      backends: [{ service, protocol: service.endsWith('h2c') ? 'H2' : 'HTTP1' }],
      responseHeaders: { set: [{ name: 'X-Mark', value: mark }] },
      ...withSecret,
    });
  },
  markOf: ({ headers }) => headers['x-mark'],
};

const ingressSite = {
  kind: 'Ingress',
  host: 'ingress.test',
  certificate: 'ACME',
  route(name, service, mark = 'none') {
    const annotations = { 'sluice.dev/acme': 'true', 'ssl-redirect': 'false', 'upstream-vhost': mark };
    return ingress(name, { [this.host]: prefix(`/${name}`, service) }, annotations, withTLS('unused', this.host));
  },
  markOf: ({ json }) => json?.headers?.host,
};

const httpRouteSite = {
  kind: 'HTTPRoute',
  host: 'httproute.test',
  certificate: 'Secret',
  route(name, service, mark = 'none') {
    const filters = [g.filter('ResponseHeaderModifier', { set: [{ name: 'X-Mark', value: mark }] })];
    return g.httpRoute(name, [g.rule(`/${name}`, { backendRefs: [g.to(service)], filters })], {
      hostnames: [this.host],
    });
  },
  markOf: ({ headers }) => headers['x-mark'],
};

/** `route(name, service, mark)` sends /NAME/ to a Service. `markOf(response)` tells which version of it has served. */
export const SITES = [gatewayRouteSite, ingressSite, httpRouteSite];

export const SECRET_HOSTS = [gatewayRouteSite.host, httpRouteSite.host, SIGN_IN_HOST];

export const GATEWAY = g.gateway(WEB_GATEWAY.metadata.name, [
  g.httpListener('http', 80),
  g.httpsListener('https', 443, TLS_SECRET, { hostname: httpRouteSite.host }),
]);

export function signInRoute(issuer) {
  const oidc = oidcAt(issuer, { caSecretRef: { name: 'authority' }, sessionLifetime: `${SESSION_SECONDS}s` });
  return route('wiki', {
    match: { hosts: [SIGN_IN_HOST] },
    backends: [{ service: 'rolling' }],
    auth: { oidc, userHeader: 'X-User' },
    ...withSecret,
  });
}
