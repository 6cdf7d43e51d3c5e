// Where the kinds of route meet: no namespace reaches into another's hosts, and no kind gets around a protection.
import { troublesOf } from '../../src/compile/troubles.ts';
import { statusPatch } from '../../src/controller/gateway-status.ts';
import { HeaderList } from '../../src/http/header-list.ts';
import { parseTarget } from '../../src/http/target.ts';
import { handshakeFor } from '../../src/routing/handshakes.ts';
import { matchRequest } from '../../src/routing/match.ts';
import { createAuthority } from '../support/certificates.js';
import { compiledFrom, ownConfig } from '../support/compiling.js';
import * as g from '../support/gateway-api.js';
import { exact, ingress, prefix } from '../support/ingress.js';
import { CLIENT, oidcAt } from '../support/oidc.js';
import { route, secret, service } from '../support/resources.js';

const OPTIONS = { gateways: { own: 'gateway/web', reservedPorts: [] } };
const LISTENERS = [g.httpListener('http', 80, g.FROM_ALL), g.httpsListener('https', 443, 'site', g.FROM_ALL)];
const ON_SHARED = { parentRefs: [{ name: 'web', namespace: 'gateway' }] };
const TOKEN = '/.well-known/acme-challenge/token';

function compiled(...objects) {
  const base = [g.gatewayClass(), g.gateway('gateway/web', LISTENERS), service('a/app'), service('b/app')];
  return compiledFrom([...base, ...objects], { options: OPTIONS });
}

function matchIn({ table }, host, path, port = 'plain') {
  const arrival = { port, serverName: undefined };
  const request = { method: 'GET', host, target: parseTarget(path), headers: new HeaderList([]), arrival };
  return matchRequest(table, { ...request, clientIP: '192.0.2.1' });
}

function winner(...where) {
  const match = matchIn(...where);
  return match.route?.id ?? match.reason;
}

const httpRoute = (id, rules, more) => g.httpRoute(id, rules, { ...ON_SHARED, hostnames: ['shop.test'], ...more });
const acceptance = (result, key) => result.gatewayStatus('HTTPRoute', key).parents[0].conditions[0].message;

describe('the paths of sign-in', () => {
  const signIn = [
    secret('b/client', { key: CLIENT.secret }),
    g.gatewayPolicy('b/login', { auth: { oidc: oidcAt('https://id.test') } }),
  ];
  const rules = [g.rule('/wiki', { filters: [g.usePolicy('login')] })];
  const result = compiled(
    ...signIn,
    g.gateway('a/own', [g.httpListener('http', 8001)]),
    g.gateway('b/own', [g.httpListener('http', 8002)]),
    httpRoute('a/shop', [g.rule('/')], { parentRefs: [{ name: 'own' }] }),
    httpRoute('b/wiki', rules, { parentRefs: [{ name: 'own' }] }),
    httpRoute('b/shared', rules, { hostnames: ['wiki.test'] }),
  );

  test.each([
    ["on the route's own Gateway", 'shop.test', 8002, 'b/httproute:wiki:0'],
    ["on the chart's Gateway", 'wiki.test', 'plain', 'b/httproute:shared:0'],
    ["not on another namespace's Gateway with the same host", 'shop.test', 8001, 'a/httproute:shop:0'],
    ['not on a port that the route is not attached to', 'shop.test', 'plain', 'NoRoute'],
    ["nor from the chart's Gateway on another", 'wiki.test', 8001, 'NoRoute'],
  ])('belong to a route with auth.oidc %s', (_, host, port, id) => {
    for (const path of ['callback', 'logout']) expect(winner(result, host, `/.sluice/oidc/${path}`, port)).toBe(id);
  });
});

describe("GatewayConfig's default client certificates", () => {
  const [staff, impostor] = [createAuthority('Staff'), createAuthority('Impostor')];
  const tls = { clientCertificates: { caSecretRef: { name: 'ca' } } };
  const secrets = [secret('gateway/ca', { 'ca.crt': staff.cert }), secret('b/ca', { 'ca.crt': impostor.cert })];
  const openSite = route('a/shop', { match: { hosts: ['shop.test'] }, backends: [{ service: 'app' }], tls: {} });
  const SOLVERS = [
    ['an Ingress', ingress('b/solver', { 'shop.test': exact(TOKEN, 'app') })],
    ['an HTTPRoute', httpRoute('b/solver', [g.rule('/', { matches: [{ path: { type: 'Exact', value: TOKEN } }] })])],
  ];

  test.each(SOLVERS)("do not hold for a solver that is %s, nor make its host's visitors choose one", (_, solver) => {
    const result = compiled(ownConfig({ defaults: { tls } }), ...secrets, openSite, solver);
    const { namespace, action, policy } = matchIn(result, 'shop.test', TOKEN).route;
    expect([namespace, action.kind, policy.tls.clientCertificates]).toEqual(['b', 'backends', undefined]);
    expect(handshakeFor(result.table, 'tls', 'shop.test').authorities).toEqual([]);
  });

  test("keep the gateway's CA on an Ingress that changes other parts of tls", () => {
    const site = ingress('b/site', { 'site.test': 'app' }, { 'force-ssl-redirect': 'true' });
    const result = compiled(ownConfig({ defaults: { tls } }), ...secrets, site);
    expect(handshakeFor(result.table, 'tls', 'site.test').authorities).toEqual([staff.cert]);
  });
});

describe("a canary of another namespace's Ingress", () => {
  const canary = { canary: 'true', 'canary-weight': '100' };
  const firstBackend = (result, host) => matchIn(result, host, '/').route.action.backends[0].source.service;

  test('gets none of the requests of a path without a host', () => {
    const result = compiled(ingress('a/main', { '': 'app' }), ingress('b/thief', { '': 'app' }, canary));
    expect(firstBackend(result, 'shop.test')).toBe('a/app');
    expect(result.judgeIngress('b/thief').findings).toContainEqual(expect.objectContaining({ reason: 'HostNotOwned' }));
  });

  test('works on a shared host', () => {
    const rules = { 'shop.test': prefix('/', 'app') };
    const objects = [
      ownConfig({ sharedHosts: ['shop.test'] }),
      ingress('a/main', rules),
      ingress('b/next', rules, canary),
    ];
    expect(firstBackend(compiled(...objects), 'shop.test')).toBe('b/app');
  });
});

describe('a protected path that a route of an earlier kind hides', () => {
  const staffOnly = { ipAccess: { allow: ['10.0.0.0/8'] } };
  const staff = g.gatewayPolicy('a/staff', staffOnly);
  const guarded = (path) =>
    httpRoute('a/admin', [g.rule('/', { matches: [{ path }], filters: [g.usePolicy('staff')] })]);
  const allowed = { 'whitelist-source-range': '10.0.0.0/8' };
  const HIDDEN = [
    ['HTTPRoute', 'a prefix', guarded({ value: '/admin' })],
    ['HTTPRoute', 'an expression', guarded({ type: 'RegularExpression', value: '/admin/[a-z]+' })],
    ['Ingress', 'a prefix', ingress('a/admin', { 'shop.test': prefix('/admin', 'app') }, allowed)],
  ];
  const broad = (match, more) =>
    route('a/site', { match: { hosts: ['shop.test'], ...match }, backends: [{ service: 'app' }], ...more });
  const warningsOf = (kind, ...objects) =>
    troublesOf(compiled(staff, ...objects), kind, 'a/admin').map(
      ({ severity, reason, message }) => `${severity} ${reason}: ${message}`,
    );

  describe.each(HIDDEN)('of an %s with %s', (kind, _, hidden) => {
    test.each([
      ['all its requests', broad(), /^warning Shadowed: is not served, nor protected.* the GatewayRoute site /],
      ['some methods', broad({ methods: ['GET'] }), /^warning Shadowed: does not protect all.* the GatewayRoute site /],
    ])('is told when a GatewayRoute takes %s', (_, rival, message) => {
      expect(winner(compiled(staff, hidden, rival), 'shop.test', '/admin/users')).toBe('a/site');
      expect(warningsOf(kind, hidden, rival)).toEqual([expect.stringMatching(message)]);
    });

    test.each([
      ['another path', broad({ path: '/shop/**' })],
      ['no host', broad({ hosts: [] })],
      ['a lower priority', broad({}, { priority: -1 })],
      ['some methods and a protection of its own', broad({ methods: ['GET'] }, staffOnly)],
    ])('is not told of a GatewayRoute with %s', (_, rival) => {
      expect(warningsOf(kind, hidden, rival)).toEqual([]);
    });
  });

  test('an Ingress is told of an HTTPRoute, but not of one that only redirects plain HTTP', () => {
    const [, , hidden] = HIDDEN[2];
    expect(warningsOf('Ingress', hidden, httpRoute('a/site', [g.rule('/')]))).toEqual([
      expect.stringContaining('the HTTPRoute site takes'),
    ]);
    const redirect = g.rule('/', { filters: [g.filter('RequestRedirect', { scheme: 'https' })], backendRefs: [] });
    const parentRefs = [{ name: 'web', namespace: 'gateway', sectionName: 'http' }];
    expect(warningsOf('Ingress', hidden, httpRoute('a/site', [redirect], { parentRefs }))).toEqual([]);
  });

  test('a GRPCRoute is told when a GatewayRoute takes its calls', () => {
    const rule = g.rule('/', { matches: [{ method: { service: 'shop.Admin' } }], filters: [g.usePolicy('staff')] });
    const hidden = g.grpcRoute('a/admin', [rule], { ...ON_SHARED, hostnames: ['shop.test'] });
    expect(warningsOf('GRPCRoute', hidden)).toEqual([]);
    expect(warningsOf('GRPCRoute', hidden, broad())).toEqual([
      expect.stringMatching(/^warning Shadowed: is not served, nor protected.* the GatewayRoute site /),
    ]);
  });

  test("an HTTPRoute's condition goes when the GatewayRoute does", () => {
    const [, , hidden] = HIDDEN[0];
    const patch = (object, ...others) =>
      statusPatch(object, compiled(staff, hidden, ...others).gatewayStatus('HTTPRoute', 'a/admin'), new Date());
    const typesIn = ({ parents }) => parents[0].conditions.map(({ type }) => type);
    const status = patch(hidden, broad());
    expect(typesIn(status)).toEqual(['Accepted', 'ResolvedRefs', 'sluice.dev/Shadowed']);
    expect(typesIn(patch({ ...hidden, status }))).toEqual(['Accepted', 'ResolvedRefs']);
  });
});

describe('a rule beside a broader one', () => {
  const staff = g.gatewayPolicy('a/staff', { ipAccess: { allow: ['10.0.0.0/8'] } });
  const beside = (rule) => compiled(staff, httpRoute('a/shop', [g.rule('/'), rule]));
  const actionAt = (result, path) => matchIn(result, 'shop.test', path).route.action.kind;

  test.each([
    ['an expression that RE2 lacks', [{ path: { type: 'RegularExpression', value: '^/admin/(?!login).*' } }]],
    ['a method in lower case', [{ path: { value: '/admin' }, method: 'get' }]],
    ['an unknown type of path', [{ path: { type: 'Prefix', value: '/admin' } }]],
    ['a path that is only text', [{ path: '/admin' }]],
    ['a lost dash', { path: { value: '/admin' } }],
    ['one faulty match among sound ones', [{ path: { value: '/admin' } }, { path: { value: '/x' }, headers: 7 }]],
  ])('with a policy and %s refuses its own requests, and no others', (_, matches) => {
    const result = beside(g.rule('/', { matches, filters: [g.usePolicy('staff')] }));
    expect([actionAt(result, '/admin/users'), actionAt(result, '/shop')]).toEqual(['invalid', 'backends']);
  });

  test('of a GRPCRoute, with a policy and a faulty expression, refuses the calls of its service', () => {
    const matches = [{ method: { type: 'RegularExpression', service: 'Admin', method: '(?!Login).*' } }];
    const rules = [{ matches, filters: [g.usePolicy('staff')], backendRefs: [g.to('app')] }];
    const calls = g.grpcRoute('a/calls', rules, { ...ON_SHARED, hostnames: ['shop.test'] });
    const result = compiled(staff, httpRoute('a/shop', [g.rule('/')]), calls);
    expect([actionAt(result, '/Admin/Delete'), actionAt(result, '/Shop/List')]).toEqual(['invalid', 'backends']);
  });

  test('without backends is not passed by another spelling of its path', () => {
    expect(winner(beside(g.rule('/admin', { backendRefs: [] })), 'shop.test', '/admin%2Fusers')).toBe('BadRequest');
  });
});

test.each([
  ['mirror', g.filter('RequestMirror', { backendRef: g.to('app') })],
  ['rewrite', g.filter('URLRewrite', { path: { type: 'ReplaceFullPath', replaceFullPath: '/other' } })],
  ['cors', g.filter('CORS', { allowOrigins: ['*'] })],
])("an enforced %s goes before a rule's and a backend's filter, and the status says so", (field, filter) => {
  const rules = [
    g.rule('/a', { filters: [filter] }),
    g.rule('/b', { backendRefs: [g.to('app', { filters: [filter] })] }),
  ];
  const result = compiled(ownConfig({ enforced: [field] }), httpRoute('a/shop', rules));
  for (const path of ['/a', '/b']) expect(matchIn(result, 'shop.test', path).route.steps).toBeUndefined();
  expect(acceptance(result, 'a/shop')).toContain(`spec.rules[0].filters: the ${field} filter has no effect`);
});

test.each([{ acme: true }, { secretRef: { name: 'site' } }])(
  "an HTTPRoute's status says that tls: %j is its listener's business",
  (tls) => {
    const rules = [g.rule('/', { filters: [g.usePolicy('secure')] })];
    const result = compiled(g.gatewayPolicy('a/secure', { tls }), httpRoute('a/shop', rules));
    expect(acceptance(result, 'a/shop')).toMatch(/have no effect.*sluice\.dev\/acme/);
  },
);
