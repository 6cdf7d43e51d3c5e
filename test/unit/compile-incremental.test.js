import fc from 'fast-check';
import { compile } from '../../src/compile/compile.ts';
import { judged } from '../../src/controller/status.ts';
import { endpointsOf, entryOf } from '../../src/routing/endpoints.ts';
import { explain } from '../../src/routing/explain.ts';
import { Store } from '../../src/sources/collection.ts';
import { OPTIONS, ownConfig, snapshotOf } from '../support/compiling.js';
import { FROZEN_FILES, objectsIn } from '../support/frozen.js';
import { holds, PROPERTY_TIMEOUT } from '../support/property.js';
import { instance, route, says, secret, service, slice } from '../support/resources.js';

jest.setTimeout(PROPERTY_TIMEOUT);

const oneOf = fc.constantFrom;
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const namespace = oneOf('gateway', 'a', 'b');
const idOf = (...names) => fc.tuple(namespace, oneOf(...names)).map((parts) => parts.join('/'));
const made = (make, ...parts) => fc.tuple(...parts).map((values) => make(...values));
const auth = { apiKey: { secretRef: { name: 'keys' } } };

const backends = oneOf(
  [{ service: 'users' }],
  [{ service: 'users', namespace: 'a', port: 80 }, { service: 'orders' }],
  [{ url: 'http://10.244.0.9:8080' }],
  [{ url: 'http://users.a' }],
  [],
);
const match = some({
  hosts: oneOf(['x.test'], ['*.test'], ['x.test', 'y.test']),
  path: oneOf('/users/**', '/users/{id}', '/{'),
});
const routeSpec = made(
  (chosen, rest) => ({ backends: chosen, ...rest }),
  backends,
  some({ match, priority: oneOf(0, 1), enabled: oneOf(true, true, false), auth: oneOf({}, auth) }),
);
const instanceSpec = fc.record({
  service: oneOf('users', 'orders'),
  aliases: oneOf([], ['users']),
  host: oneOf('10.0.0.7', '10.244.0.9', 'no host'),
  port: oneOf(8080),
  state: oneOf('Up', 'Up', 'Down'),
  healthCheck: oneOf({ path: '/health' }),
});
const configSpec = some({
  prefix: oneOf({ path: '/users' }),
  defaults: oneOf({ auth }, { stripPrefix: false }),
  enforced: oneOf(['auth'], [], ['auth'], ['none']),
  sharedHosts: oneOf(['x.test']),
  hostlessNamespaces: oneOf(['a']),
  grants: oneOf([{ from: 'b', to: 'a' }]),
  disabledServices: oneOf(['orders']),
  discovery: oneOf([{ namespaces: ['*'], kubernetesServices: true }], [{ path: '/{host}/**', policy: { auth } }]),
});
const object = fc.oneof(
  { weight: 4, arbitrary: made(route, idOf('one', 'two'), routeSpec) },
  { weight: 2, arbitrary: made(instance, idOf('one', 'two'), instanceSpec) },
  made(ownConfig, configSpec),
  made(service, idOf('users'), oneOf({ ports: [{ port: 80 }] }, { ports: [{ port: 81 }] })),
  made((id, addresses) => slice(id, 'users', [{ port: 8080 }], addresses), idOf('users'), oneOf([], ['10.244.0.9'])),
  made(secret, idOf('keys'), oneOf({}, { ann: 'one' }, { ann: 'two' })),
);
const instanceKeys = fc.uniqueArray(idOf('one', 'two'), { maxLength: 2 }).map((keys) => new Set(keys));
// Several changes in one compile. They name no hosts, since a running replica rightly remembers more claims.
const hostless = routeSpec.map((spec) => ({ ...spec, match: { path: spec.match?.path ?? '/**' } }));
const burst = fc.array(made(route, idOf('one', 'two', 'three'), hostless), { minLength: 2, maxLength: 4 });
const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ puts: fc.tuple(object) }) },
  fc.record({ puts: burst }),
  fc.record({ remove: fc.nat() }),
  fc.record({ observe: fc.record({ expired: instanceKeys, unhealthy: instanceKeys }) }),
);

const PATHS = ['/', '/users/7', '/users/users/7', '/orders/7', '/10.0.0.7/7'];
const URLS = ['x.test', 'y.test', 'other'].flatMap((host) => PATHS.map((path) => `http://${host}${path}`));

/** All that can be seen of a compile. */
function outcomeOf(compiled) {
  const { table, wantedSecrets } = compiled;
  const routes = [...table.routes].map(([id, { action, policy, refs, uid }]) => {
    const endpoints = action.backends?.map((backend) => endpointsOf(backend, entryOf(backend, table)));
    return [id, { uid, policy, endpoints, key: refs.authSecret?.get('ann')?.toString() }];
  });
  return {
    routes: Object.fromEntries(routes),
    statuses: [...judged(compiled)].map(([key, , judgement]) => [key, judgement]),
    answers: URLS.map((url) => explain(table, { url })),
    wantedSecrets: [...wantedSecrets].sort(),
  };
}

test('after any changes, a compile that reuses the last equals that of a new replica', () => {
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 40 }), (steps) => {
    const [objects, store] = [new Map(), new Store()];
    let running, observed;
    for (const [time, { puts = [], remove, observe }] of steps.entries()) {
      observed = observe ?? observed;
      if (remove !== undefined) objects.delete([...objects.keys()][remove % objects.size]);
      for (const put of puts) {
        const key = JSON.stringify([put.kind, put.metadata]);
        const born = { ...put.metadata, uid: String(time), creationTimestamp: new Date(time * 1000).toISOString() };
        objects.set(key, { ...put, metadata: objects.get(key)?.metadata ?? born, status: objects.get(key)?.status });
      }
      running = compile(snapshotOf([...objects.values()], store), OPTIONS, running, observed);

      // The leader records the claims, and a new replica starts from those.
      for (const [key, one] of objects) {
        const { claimedHosts } = running.judge(one.kind, `${one.metadata.namespace}/${one.metadata.name}`) ?? {};
        if (one.kind === 'GatewayRoute') objects.set(key, { ...one, status: { claimedHosts } });
      }
      const fresh = compile(snapshotOf([...objects.values()]), OPTIONS, undefined, observed);
      expect(outcomeOf(running)).toEqual(outcomeOf(fresh));
    }
  });
  holds(property, 30);
});

test('a change of endpoints leaves the matcher alone, and an edit leaves the other routes alone', () => {
  const store = new Store();
  const users = route('users', { backends: [{ service: 'users' }] });
  const next = (previous, body, address) => {
    const endpoints = slice('users-a', 'users', [{ port: 8080 }], [address]);
    return compile(snapshotOf([users, says('hello', body), service('users'), endpoints], store), OPTIONS, previous);
  };
  const first = next(undefined, 'one', '10.244.0.1');
  const second = next(first, 'one', '10.244.0.2');
  expect(second.table.index).toBe(first.table.index);
  expect(next(second, 'two', '10.244.0.2').table.routes.get('default/users')).toBe(
    first.table.routes.get('default/users'),
  );
});

test('no value in any field of any kind makes the compiler throw', () => {
  const placesIn = (value, path) => {
    const fields = typeof value === 'object' ? Object.entries(value) : [];
    return [path, ...fields.flatMap(([name, field]) => placesIn(field, [...path, name]))];
  };
  const objects = objectsIn(FROZEN_FILES.find((file) => file.includes('every-field')));
  const places = objects.flatMap(({ spec }, index) => placesIn(spec, [index, 'spec']));
  const odd = oneOf(
    '',
    '/',
    '{',
    '/{a:(}',
    '/{a}{a}',
    '*',
    'http://[',
    'http://%',
    '::',
    '1.2.3.4/',
    '\ud800',
    'constructor',
  );

  const property = fc.property(oneOf(...places), fc.oneof(odd, fc.jsonValue({ maxDepth: 2 })), (place, value) => {
    const spoilt = JSON.parse(JSON.stringify(objects));
    place.slice(0, -1).reduce((parent, name) => parent[name], spoilt)[place.at(-1)] = value;
    const compiled = compile(snapshotOf(spoilt), { ...OPTIONS, namespace: 'default' });
    expect([...judged(compiled)]).toHaveLength(objects.length);
  });
  holds(property, 200);
});
