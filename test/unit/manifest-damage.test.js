// Damages sound, guarded manifests as people do. No damage may open the guarded path in silence.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { folderOf } from '../support/files.js';
import * as g from '../support/gateway-api.js';
import { checked } from '../support/offline.js';
import { holds, PROPERTY_TIMEOUT } from '../support/property.js';
import { route, secret, service } from '../support/resources.js';

jest.setTimeout(PROPERTY_TIMEOUT);

const head = (kind, name) => `apiVersion: sluice.dev/v1alpha1\nkind: ${kind}\nmetadata:\n  name: ${name}\nspec:\n`;

/** Each keeps a stranger from GUARDED_URL. */
const SOUND = [
  `${head('GatewayRoute', 'admin')}  match:
    hosts:
      - gw.test
      - "*.gw.test"
    path: /admin/**
  backends:
    - url: "http://admin.test"
  ipAccess:
    allow:
      - 10.0.0.0/8
      - 192.168.0.0/16
`,
  `${head('GatewayRoute', 'admin')}  match: { path: "/admin/**", methods: [GET, POST] }
  backends: [{ url: 'http://admin.test' }]
  auth: { apiKey: { secretRef: { name: keys } } }
`,
  `${head('GatewayConfig', 'default')}  ignoredPatterns:
    - /private/**
    - "/admin/**"
  forwardedHeaders: true
`,
  `${head('GatewayConfig', 'default')}  defaults:
    ipAccess: { allow: ["10.0.0.0/8"] }
  enforced: [ipAccess]
`,
  `apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: admin
  annotations:
    nginx.ingress.kubernetes.io/whitelist-source-range: "10.0.0.0/8"
spec:
  ingressClassName: sluice
  rules:
    - host: gw.test
      http:
        paths:
          - path: /admin
            pathType: Prefix
            backend: { service: { name: app, port: { number: 80 } } }
`,
  `apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: admin
spec:
  parentRefs:
    - name: web
  hostnames:
    - gw.test
  rules:
    - matches:
        - path:
            type: PathPrefix
            value: /admin
      filters:
        - type: ExtensionRef
          extensionRef: { group: sluice.dev, kind: GatewayPolicy, name: staff }
      backendRefs:
        - { name: app, port: 80 }
`,
  JSON.stringify(
    route('admin', { match: { path: '/admin/**' }, respond: {}, ipAccess: { deny: ['0.0.0.0/0'] } }),
    undefined,
    2,
  ),
];
const GUARDED_URL = 'http://gw.test/admin/users';

/** Each finds its places by a pattern, and says what to write in one of them. */
const DAMAGES = {
  'a lost space': [/(?<=\S) /g, () => ''],
  'a lost dash': [/(?<=^ *)- /gm, () => '  '],
  'a lost quote': [/["']/g, () => ''],
  'a lost colon, comma or bracket': [/:(?= |\n)|[,[\]{}]/g, () => ''],
  'deeper indentation': [/^(?=.)/gm, () => '  '],
  'one more space of indentation': [/^(?=.)/gm, () => ' '],
  'shallower indentation': [/^ {2}/gm, () => ''],
  'a tab': [/^ {2}/gm, () => '\t'],
  // Another case in a path makes another sound manifest, so only names are changed.
  'a capital': [/\b[a-z](?=\w*"?:( |\n))/g, (letter) => letter.toUpperCase()],
  'a lost capital': [/[A-Z]/g, (letter) => letter.toLowerCase()],
  'a doubled key': [/^ *"?\w+"?:.*\n/gm, (line) => line + line],
};

function damaged(text, [name, place]) {
  const [pattern, write] = DAMAGES[name];
  const places = [...text.matchAll(pattern)];
  if (places.length === 0) return text;
  const { 0: found, index } = places[place % places.length];
  return text.slice(0, index) + write(found) + text.slice(index + found.length);
}

let folder;
beforeAll(() => {
  const site = route('site', { backends: [{ url: 'http://site.test' }] });
  const gateway = [g.gatewayClass(), g.gateway('web', [g.httpListener('http', 80)]), service('app')];
  const staff = g.gatewayPolicy('staff', { auth: { apiKey: { secretRef: { name: 'keys' } } } });
  folder = folderOf({ 'others.yaml': [site, secret('keys', { ada: 'a key' }), ...gateway, staff] });
});

async function outcomeOf(text) {
  writeFileSync(join(folder, 'guard.yaml'), text);
  const { reports, compiled, explain } = await checked(folder, { gateway: 'web' });
  const { route: id, status } = explain(GUARDED_URL);
  const { ipAccess, auth } = compiled.table.routes.get(id)?.policy ?? {};
  const isGuarded = ipAccess?.allow.length > 0 || ipAccess?.deny.length > 0 || auth?.apiKey !== undefined;
  return { isRefused: status >= 400 || isGuarded, isReported: reports.length > 0 };
}

test.each(SOUND.map((text, index) => [index, text]))('manifest %d is sound, and guards', async (_, text) => {
  expect(await outcomeOf(text)).toEqual({ isRefused: true, isReported: false });
});

test('without a guard, the request gets through', async () => {
  expect(await outcomeOf('')).toEqual({ isRefused: false, isReported: false });
});

test.each(Object.keys(DAMAGES))('%s, in any one place, leaves the guarded request refused', async (name) => {
  const opening = [];
  for (const text of SOUND) {
    for (const place of [...text.matchAll(DAMAGES[name][0])].keys()) {
      const result = damaged(text, [name, place]);
      if (!(await outcomeOf(result)).isRefused) opening.push(result);
    }
  }
  expect(opening).toEqual([]);
});

test('damage in several places leaves the guarded request refused, or is reported', async () => {
  const damage = fc.tuple(fc.constantFrom(...Object.keys(DAMAGES)), fc.nat(1000));
  const texts = fc
    .tuple(fc.constantFrom(...SOUND), fc.array(damage, { minLength: 1, maxLength: 3 }))
    .map(([text, damages]) => damages.reduce(damaged, text));
  const property = fc.asyncProperty(texts, async (text) => {
    const { isRefused, isReported } = await outcomeOf(text);
    return isRefused || isReported;
  });
  await holds(property, 100);
});

test("an Ingress's misplaced field is reported with the fields that belong there", async () => {
  const text = SOUND.find((one) => one.includes('kind: Ingress')).replace('        paths:', '      paths:');
  writeFileSync(join(folder, 'guard.yaml'), text);
  expect((await checked(folder)).reports).toContainEqual(expect.stringContaining('expected one of host, http'));
});
