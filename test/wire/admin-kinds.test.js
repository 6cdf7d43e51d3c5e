// Ingresses, HTTPRoutes and GRPCRoutes in the admin API, `explain`, the access log and the metrics.
import { sampleOf, startWithAdmin } from '../support/admin.js';
import * as api from '../support/gateway-api.js';
import { sluice } from '../support/gateway.js';
import { startBackend } from '../support/http.js';
import { exact, ingress, prefix, withTLS } from '../support/ingress.js';
import { says } from '../support/resources.js';
import { eventually } from '../support/wait.js';

const REWRITE = api.filter('URLRewrite', { path: { type: 'ReplacePrefixMatch', replacePrefixMatch: '/v2' } });
const REDIRECT = api.filter('RequestRedirect', { hostname: 'new.test', statusCode: 301 });

let gateway;
let rows;
beforeAll(async () => {
  const rules = [
    api.rule('/old', { filters: [REWRITE] }),
    api.rule('/moved', { name: 'moved', filters: [REDIRECT], backendRefs: [] }),
    api.rule('/broken', { backendRefs: [api.to('missing')] }),
  ];
  const manifests = [
    api.serviceFor('app', await startBackend()),
    says('hello'),
    ingress('wiki', { 'wiki.test': [prefix('/', 'app'), exact('/gone', 'missing')] }, { 'proxy-body-size': '1m' }),
    ingress('secure', { 'secure.test': 'app' }, {}, withTLS('certificate', 'secure.test')),
    ingress('snippet', { 'snippet.test': 'app' }, { 'server-snippet': 'deny all;' }),
    ingress('foreign', { 'foreign.test': 'app' }, {}, { ingressClassName: 'traefik' }),
    api.gatewayClass(),
    api.gateway('web', [api.httpListener('http', 80)]),
    api.httpRoute('shop', rules, { hostnames: ['shop.test'] }),
    api.httpRoute('adrift', [api.rule('/')], { parentRefs: [{ name: 'web', sectionName: 'https' }] }),
    api.grpcRoute('rpc', [{ backendRefs: [api.to('app')] }], { hostnames: ['rpc.test'] }),
  ];
  gateway = await startWithAdmin(manifests, ['--gateway', 'web']);
  rows = Object.fromEntries((await gateway.admin('/api/routes')).json.items.map((row) => [row.id, row]));
});

const readyOf = ({ conditions }) => conditions.find(({ type }) => type === 'Ready').reason;

test('each path and match is a row with a Ready condition, and other classes have none', () => {
  expect(Object.fromEntries(Object.values(rows).map((row) => [row.id, readyOf(row)]))).toEqual({
    'default/hello': 'Ready',
    'default/ingress:wiki:0.0': 'Ready',
    'default/ingress:wiki:0.1': 'ServiceNotFound',
    'default/ingress:secure:0.0': 'Ready',
    'default/ingress:snippet:0.0': expect.not.stringMatching(/^Ready$/),
    'default/httproute:shop:0': 'Ready',
    'default/httproute:shop:moved': 'Ready',
    'default/httproute:shop:2': 'BackendNotFound',
    'default/httproute:adrift': 'NoMatchingParent',
    'default/grpcroute:rpc:0': 'Ready',
  });
});

test("a row names its resource, and what has become of an Ingress's annotations", () => {
  expect(rows['default/ingress:wiki:0.0']).toMatchObject({
    kind: 'Ingress',
    resource: 'wiki',
    hosts: ['wiki.test'],
    path: '/',
    pathType: 'Prefix',
    targets: ['app'],
    policies: ['maxBodyBytes'],
  });
  expect(rows['default/ingress:snippet:0.0'].findings).toMatchObject([
    { field: expect.stringMatching(/server-snippet$/), fate: 'closed' },
  ]);
  expect(rows['default/httproute:shop:0']).toMatchObject({
    gateways: ['default/web'],
    policies: ['rewrite'],
  });
  expect(rows['default/httproute:adrift'].position).toBeNull();
});

test('the list can be narrowed to a kind, and Zuul scripts see prefixes as patterns', async () => {
  const { total, kinds } = (await gateway.admin('/api/routes?kind=HTTPRoute')).json;
  expect([total, kinds]).toEqual([4, { GatewayRoute: 1, Ingress: 4, HTTPRoute: 4, GRPCRoute: 1 }]);
  expect((await gateway.admin('/actuator/routes')).json).toMatchObject({ '/old/**': 'app', '/hello': 'respond:200' });
  expect((await gateway.admin('/actuator/routes/details')).json['/old/**'].prefixStripped).toBe(false);
});

test.each([
  ['wiki.test', '/page?a=1', { route: 'default/ingress:wiki:0.0', resource: { kind: 'Ingress', name: 'wiki' } }],
  ['secure.test', '/page', { status: 308 }],
  ['snippet.test', '/page', { status: 500 }],
  ['foreign.test', '/page', { route: null }],
  ['shop.test', '/old/7?a=1', { gateway: 'default/web', upstreamPath: '/v2/7?a=1' }],
  ['shop.test', '/moved/7', { status: 301, location: 'http://new.test/moved/7' }],
  ['shop.test', '/broken', { status: 500 }],
])('explain says what the gateway does with %s%s', async (Host, path, expected) => {
  const url = `http://${Host}${path}`;
  const explained = (await gateway.admin(`/api/explain?url=${encodeURIComponent(url)}`)).json;
  expect(explained).toMatchObject(expected);

  const { status, headers, json } = await gateway.send(path, { headers: { Host } });
  expect([status, headers.location]).toEqual([explained.status ?? 200, explained.location]);
  expect(status === 200 ? json.url : explained.upstreamPath).toBe(explained.upstreamPath);
});

test('explain gives the same from the files', async () => {
  const url = 'http://shop.test/old/7';
  const offline = await sluice(['explain', '--json', '--from', gateway.folder, '--gateway', 'web', url]);
  expect(JSON.parse(offline.stdout)).toEqual((await gateway.admin(`/api/explain?url=${url}`)).json);
});

test("the access log and the metrics use a row's id", async () => {
  await gateway.send('/counted', { headers: { Host: 'wiki.test' } });
  expect((await gateway.logged(({ path }) => path === '/counted')).route).toBe('default/ingress:wiki:0.0');
  await eventually(async () => {
    const { text } = await gateway.admin('/metrics');
    expect(sampleOf(text, 'sluice_requests_total{route="default/ingress:wiki:0.0",code="200"}')).toBeGreaterThan(0);
    expect(sampleOf(text, 'sluice_routes{state="failing"}')).toBe(4);
    expect(sampleOf(text, 'sluice_routes_by_kind{kind="Ingress",state="failing"}')).toBe(2);
  });
});

test('the dashboard and sluice status show the same problems, each once', async () => {
  const { items } = (await gateway.api('GET', '/api/problems')).json;
  const { troubles } = (await gateway.api('GET', '/api/status')).json;
  expect(items.map(({ id, reason, route }) => [id, reason, route])).toEqual([
    ['default/wiki', 'ServiceNotFound', 'default/ingress:wiki:0.1'],
    ['default/secure', 'SecretNotFound', 'default/ingress:secure:0.0'],
    ['default/snippet', 'UnsupportedProtection', 'default/ingress:snippet:0.0'],
    ['default/shop', 'BackendNotFound', 'default/httproute:shop:2'],
    ['default/adrift', 'NoMatchingParent', 'default/httproute:adrift'],
  ]);
  expect(troubles.map(({ namespace, name, message }) => [`${namespace}/${name}`, message])).toEqual(
    items.map(({ id, message }) => [id, message]),
  );
});

test('with --from, their problems go to the log', async () => {
  await gateway.logged(/^Ingress default\/snippet: .*server-snippet/);
  await gateway.logged(/^HTTPRoute default\/adrift: spec\.parentRefs\[0\]: /);
});
