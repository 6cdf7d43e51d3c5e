import fc from 'fast-check';
import { compile } from '../../src/compile/compile.ts';
import { NGINX } from '../../src/compile/ingress/annotations.ts';
import { explain } from '../../src/routing/explain.ts';
import { literalStart } from '../../src/routing/plain-paths.ts';
import { Store } from '../../src/sources/collection.ts';
import { OPTIONS, ownConfig, snapshotOf } from '../support/compiling.js';
import * as make from '../support/ingress.js';
import { holds, PROPERTY_TIMEOUT } from '../support/property.js';
import { route, says, secret, service, slice } from '../support/resources.js';

jest.setTimeout(PROPERTY_TIMEOUT);

const { backendOf, exact, gatewayPolicy, ingress, ingressClass, prefix, specific, withTLS } = make;
const oneOf = fc.constantFrom;
const made = (create, ...parts) => fc.tuple(...parts).map((values) => create(...values));
const idOf = (...names) => made((...parts) => parts.join('/'), oneOf('a', 'b'), oneOf(...names));

const HOSTS = ['x.test', 'www.x.test', '*.test', ''];
const path = made((type, text) => type(text, 'app'), oneOf(prefix, exact, specific), oneOf('/', '/api', '/api/'));
const rules = fc.dictionary(oneOf(...HOSTS), fc.array(path, { minLength: 1, maxLength: 2 }), { maxKeys: 2 });
const annotations = oneOf(
  {},
  { 'rewrite-target': '/new' },
  { canary: 'true', 'canary-weight': '30', 'canary-by-cookie': 'try' },
  { 'server-alias': 'y.test', 'app-root': '/api' },
  { 'from-to-www-redirect': 'true' },
  { 'auth-type': 'basic', 'auth-secret': 'staff' },
  { 'sluice.dev/policy': 'careful' },
  { 'router.entrypoints': 'websecure' },
);
const spec = oneOf({}, withTLS('absent', 'x.test'), { defaultBackend: backendOf('app') }, { ingressClassName: null });
const object = fc.oneof(
  { weight: 8, arbitrary: made(ingress, idOf('one', 'two'), rules, annotations, spec) },
  made(route, idOf('own'), oneOf({ match: { hosts: ['x.test'], path: '/api/**' }, respond: {} })),
  made(ingressClass, oneOf('sluice'), fc.boolean()),
  made(gatewayPolicy, idOf('careful'), oneOf({ maxBodyBytes: 1 }, { maxBodyBytes: 2 }, { maxBodyBytes: -1 })),
  made(secret, idOf('staff'), oneOf({}, { auth: 'ada:{SHA}one' }, { auth: 'ada:{SHA}two' })),
  made(service, idOf('app'), oneOf({ ports: [{ port: 80 }] }, { ports: [{ port: 80, appProtocol: 'https' }] })),
  made(ownConfig, oneOf({}, { sharedHosts: ['x.test'] }, { hostlessNamespaces: ['a'] }, { sharedHosts: ['*'] })),
);
const step = fc.oneof({ weight: 4, arbitrary: fc.record({ put: object }) }, fc.record({ remove: fc.nat() }));

const URLS = ['x.test', 'www.x.test', 'y.test'].flatMap((host) =>
  ['/', '/api', '/API/x'].map((text) => `https://${host}${text}`),
);

/** All that can be seen of a compile. */
function outcomeOf({ table, snapshot, judgeIngress, wantedSecrets }) {
  const routes = [...table.routes].map(([id, { action, policy, refs, rank }]) => {
    return [id, { action, policy, rank, passwords: refs.authSecret?.get('auth').toString() }];
  });
  return {
    routes: Object.fromEntries(routes),
    owners: Object.fromEntries(table.owners),
    certificates: [...table.certificates.values()].flatMap((offers) => offers.map((one) => JSON.stringify(one))).sort(),
    verdicts: Object.fromEntries([...snapshot.ingresses.keys()].map((key) => [key, judgeIngress(key)])),
    answers: URLS.map((url) => explain(table, { url })),
    wantedSecrets: [...wantedSecrets].sort(),
  };
}

/** What `compiled` knows of the hosts' owners, and nothing else that a compile could reuse. */
function onlyOwnersOf(compiled) {
  const empty = compile(snapshotOf([]), OPTIONS);
  if (!compiled) return empty;
  const ownership = {
    ...empty.work.admission.ownership,
    sharedHosts: [],
    lasting: compiled.work.admission.ownership.lasting,
  };
  return { ...empty, work: { ...empty.work, admission: { ...empty.work.admission, ownership } } };
}

test('after any changes, a compile that reuses the last equals one that starts over', () => {
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 30 }), (steps) => {
    const [objects, store] = [new Map(), new Store()];
    let running;
    for (const [time, { put, remove }] of steps.entries()) {
      if (remove !== undefined) objects.delete([...objects.keys()][remove % objects.size]);
      if (put) {
        const key = [put.kind, put.metadata.namespace, put.metadata.name].join();
        const born = { uid: String(time), creationTimestamp: new Date(time * 1000).toISOString() };
        const { uid, creationTimestamp } = objects.get(key)?.metadata ?? born;
        objects.set(key, { ...put, metadata: { ...put.metadata, uid, creationTimestamp } });
      }
      const afresh = compile(snapshotOf([...objects.values()]), OPTIONS, onlyOwnersOf(running));
      running = compile(snapshotOf([...objects.values()], store), OPTIONS, running);
      expect(outcomeOf(running)).toEqual(outcomeOf(afresh));
    }
  });
  holds(property, 30);
});

test("a change costs what changed: endpoints leave the matcher alone, and an Ingress its host's others", () => {
  const store = new Store();
  const next = (previous, address, text) => {
    const objects = [
      ingress('app', { 'x.test': 'app' }),
      ingress('other', { 'x.test': prefix(text, 'app') }),
      service('app'),
      slice('app-a', 'app', [{ port: 8080 }], [address]),
    ];
    return compile(snapshotOf(objects, store), OPTIONS, previous);
  };
  const first = next(undefined, '10.244.0.1', '/one');
  const second = next(first, '10.244.0.2', '/one');
  expect(second.table.index).toBe(first.table.index);
  const third = next(second, '10.244.0.2', '/two');
  expect(third.table.routes.get('default/ingress:app:0.0')).toBe(first.table.routes.get('default/ingress:app:0.0'));
  expect(third.table.owners).toBe(first.table.owners);
});

test('an installation without Ingresses keeps nothing for them', () => {
  expect(compile(snapshotOf([says('hello')]), OPTIONS).work.ingresses).toBeUndefined();
});

test('no annotation and no path makes the compiler or the matcher throw', () => {
  const pieces = oneOf(
    ...'/ $1 $host $ { } ( ) ? * . % \\ , : // https:// a 0 true \n é \ud800 constructor'.split(' '),
    ' ',
  );
  const text = fc.array(pieces, { maxLength: 5 }).map((parts) => parts.join(''));
  const switches = { 'enable-cors': 'true', affinity: 'cookie', 'use-regex': 'true', 'rewrite-target': '/$1' };
  const written = fc.dictionary(oneOf(...Object.keys(NGINX), 'constructor', 'router.entrypoints'), text, {
    maxKeys: 4,
  });
  const property = fc.property(written, fc.boolean(), text, (values, isOn, end) => {
    const app = ingress('app', { 'x.test': specific(`/${end}`, 'app') }, { ...(isOn && switches), ...values });
    const compiled = compile(snapshotOf([app]), OPTIONS);
    expect(compiled.judgeIngress('default/app').findings.length).toBeGreaterThanOrEqual(Object.keys(values).length);
    const { location = '', upstreamPath } = explain(compiled.table, { url: 'http://x.test/a%20/é' });
    expect(location + (upstreamPath ?? '')).toMatch(/^[!-~]*$/);
  });
  holds(property, 400);
});

test("every match of an expression starts with the expression's literal start", () => {
  const joined = (maxLength, ...pieces) => fc.array(oneOf(...pieces), { maxLength }).map((parts) => parts.join(''));
  const source = joined(6, 'a', 'b', '/', 'a?', 'b*', 'a+', 'b{0,2}', '|', '(a|b)', '[|(]', '\\(', '.');
  const property = fc.property(source, joined(5, 'a', 'b', '/', '('), (expression, text) => {
    if (new RegExp(`^${expression}`).test(text)) expect(text.startsWith(literalStart(expression))).toBe(true);
  });
  holds(property, 3000);
});
