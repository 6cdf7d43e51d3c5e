import fc from 'fast-check';
import { explain } from '../../src/routing/explain.ts';
import { parsePathPattern } from '../../src/routing/path-pattern.ts';
import { PathTrie } from '../../src/routing/path-trie.ts';
import { parseTarget } from '../../src/http/target.ts';
import { holds, PROPERTY_TIMEOUT } from '../support/property.js';
import { config, route } from '../support/resources.js';
import { tableOf } from '../support/table.js';

const matching = (name, match, spec) => route(name, { match, respond: {}, ...spec });
const winner = (table, url, question) => explain(table, { url, ...question }).route?.replace('default/', '') ?? null;

// A naive matcher, written from the documented rules alone: test every route, then sort.

const partsOf = (path) => path.split('/').filter(Boolean);

function segmentFits(pattern, text) {
  const source = pattern.replaceAll('.', '\\.').replaceAll('*', '.*').replaceAll('?', '.');
  return new RegExp(`^${source.replace(/\{\w+:(.*?)\}/g, '($1)').replace(/\{\w+\}/g, '.*')}$`).test(text);
}

function partsFit([first, ...rest], texts) {
  if (first === undefined) return texts.length === 0;
  if (first === '**') return partsFit(rest, texts) || (texts.length > 0 && partsFit([first, ...rest], texts.slice(1)));
  return texts.length > 0 && segmentFits(first, texts[0]) && partsFit(rest, texts.slice(1));
}

function pathFits(pattern, path) {
  const [parts, texts] = [partsOf(pattern), partsOf(path)];
  if (parts.includes('**')) return partsFit(parts, texts);
  if (path.endsWith('/') && parts.at(-1) === '*' && partsFit(parts.slice(0, -1), texts)) return true;
  return partsFit(parts, texts) && pattern.endsWith('/') === path.endsWith('/');
}

function comparePaths(a, b) {
  const kindOf = (part) => (part === '**' ? 3 : /^(\*|\{\w+\})$/.test(part) ? 2 : /[*?{]/.test(part) ? 1 : 0);
  const [left, right] = [a, b].map((path) =>
    partsOf(path).filter((part, index, all) => part !== '**' || all[index - 1] !== '**'),
  );
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [onlyDeepLeft, onlyDeepRight] = [left, right].map((parts) =>
      parts.slice(index).every((part) => part === '**'),
    );
    if (index >= left.length) return onlyDeepRight ? -1 : 1;
    if (index >= right.length) return onlyDeepLeft ? 1 : -1;
    if (kindOf(left[index]) !== kindOf(right[index])) return kindOf(left[index]) - kindOf(right[index]);
  }
  return 0;
}

/** Higher is more specific, and -1 is no fit. */
function hostScore(hosts, host) {
  const scores = hosts.map((pattern) => {
    const suffix = pattern.slice(pattern.indexOf('.'));
    if (pattern.startsWith('*')) return host.endsWith(suffix) ? suffix.length : -1;
    if (pattern.startsWith('{')) return host.slice(host.indexOf('.')) === suffix ? suffix.length + 0.5 : -1;
    return pattern === host ? 999 : -1;
  });
  return hosts.length === 0 ? 0 : Math.max(...scores);
}

function naiveWinner(routes, { host, path, method }) {
  const fitting = routes.filter(
    (one) =>
      hostScore(one.hosts, host) >= 0 &&
      pathFits(one.path, path) &&
      (one.methods.length === 0 || one.methods.includes(method)),
  );
  fitting.sort(
    (a, b) =>
      b.priority - a.priority ||
      hostScore(b.hosts, host) - hostScore(a.hosts, host) ||
      comparePaths(a.path, b.path) ||
      b.methods.length - a.methods.length ||
      a.age - b.age ||
      a.name.localeCompare(b.name),
  );
  return fitting[0]?.name ?? null;
}

const pathOf = (segments) =>
  fc
    .tuple(fc.array(fc.constantFrom(...segments), { maxLength: 4 }), fc.constantFrom('', '', '/'))
    .map(
      ([parts, slash]) =>
        `/${parts.map((part, index) => part.replace('{v', `{v${index}`)).join('/')}${parts.length ? slash : ''}`,
    );

const patterns = pathOf(['a', 'b', 'ab', '*', '**', '**', '{v}', 'a*', '*b', '?b', '*.png', '{v:[ab]+}', 'a{v}']);
const paths = pathOf(['a', 'b', 'ab', 'bb', 'a.png', 'c']);
const routes = fc
  .array(
    fc.record({
      path: patterns,
      hosts: fc.subarray(['a.x.test', '*.x.test', '*.test', '{t}.x.test'], { maxLength: 2 }),
      methods: fc.constantFrom([], [], ['GET'], ['POST']),
      priority: fc.constantFrom(0, 0, 0, 0, 1),
      age: fc.nat(2),
    }),
    { minLength: 1, maxLength: 25, size: 'max' },
  )
  .map((list) => list.map((one, index) => ({ ...one, name: `r${100 + index}` })));
const requests = fc.record({
  host: fc.constantFrom('a.x.test', 'b.x.test', 'c.b.x.test', 'x.test', 'other'),
  path: paths,
  method: fc.constantFrom('GET', 'POST'),
});

test(
  'the trie picks the route that a naive matcher picks',
  () =>
    holds(
      fc.property(routes, fc.array(requests, { minLength: 30, maxLength: 30 }), (list, asked) => {
        const manifests = list.map(({ name, age, priority, ...match }) => {
          const manifest = matching(name, match, { priority });
          manifest.metadata.creationTimestamp = `2026-01-0${age + 1}T00:00:00Z`;
          return manifest;
        });
        const table = tableOf(manifests);
        const found = asked.map(({ host, path, method }) => winner(table, `http://${host}${path}`, { method }));
        expect(found).toEqual(asked.map((request) => naiveWinner(list, request)));
      }),
      150,
    ),
  PROPERTY_TIMEOUT,
);

test(
  'an edit of the trie leaves the old one as it was, and no entry is found twice',
  () =>
    holds(
      fc.property(fc.array(patterns, { maxLength: 20 }), fc.nat(20), paths, (texts, kept, path) => {
        const entries = texts.map((text, id) => ({ id, pattern: parsePathPattern(text) }));
        const [first, second] = [{}, {}];
        const full = entries.reduce((trie, entry) => trie.with(entry, first), new PathTrie());
        const reduced = entries.slice(kept).reduce((trie, entry) => trie.without(entry, second), full);
        const found = (trie) =>
          trie
            .find(parseTarget(path))
            .map(({ id }) => id)
            .sort();
        const expected = (list) =>
          list
            .filter(({ pattern }) => pathFits(pattern.text, path))
            .map(({ id }) => id)
            .sort();
        expect([found(full), found(reduced)]).toEqual([expected(entries), expected(entries.slice(0, kept))]);
      }),
      1000,
    ),
  PROPERTY_TIMEOUT,
);

test(
  'any pattern and any path give a verdict, and no dot segment goes upstream',
  () => {
    const wild = (pieces) =>
      fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => `/${parts.join('')}`);
    const pattern = wild(['/', '*', '**', '{', '}', 'a', ':', '(', ')', '\\', '?', '%2F', 'å', '[', ';']);
    const path = wild(['/', '/', '.', '..', '%2e', '%2F', '%', ';', '\\', 'a', '%E9', '?', '%00']);
    return holds(
      fc.property(pattern, path, (written, asked) => {
        const table = tableOf([route('r', { match: { path: written }, backends: [{ url: 'http://b.test' }] })]);
        const { upstreamPath, status } = explain(table, { url: asked });
        if (upstreamPath === null) expect([400, 404, 500]).toContain(status);
        else expect(upstreamPath.split('?')[0]).not.toMatch(/^[^/]|\/(\.|%2e){1,2}(\/|$)/i);
      }),
      1000,
    );
  },
  PROPERTY_TIMEOUT,
);

test('patterns and expressions that make other matchers explode do not', () => {
  const table = tableOf([
    matching('deep', { path: `${'/**/a'.repeat(100)}/end` }),
    matching('stars', { path: `/${'*a'.repeat(50)}*b*` }),
    matching('regex', { path: '/{v:(a+)+b}' }),
    matching('header', { headers: [{ name: 'X', regex: '(a|aa)+b' }] }),
    matching('cel', { when: 'headers["x"].matches("^(a+)+b$") || (headers["x"]) . matches ("^(a|aa)+b$")' }),
  ]);
  const headers = [['X', 'a'.repeat(5000)]];
  expect(winner(table, '/a'.repeat(500), { headers })).toBeNull();
  expect(winner(table, `/${'a'.repeat(5000)}`, { headers })).toBeNull();
});

test('variables are captured around any number of **', () => {
  const table = tableOf([matching('r', { path: '/{a}/**/v{n:\\d{2}}-{kind}/**/{z}' })]);
  expect(explain(table, { url: '/caf%C3%A9/x/v1-no/v12-beta/y/y/end' }).params).toEqual({
    a: 'café',
    n: '12',
    kind: 'beta',
    z: 'end',
  });
});

test.each([
  [{ headers: [{ name: 'accept', contains: 'v2' }] }, '/', [['Accept', 'a/v2+json']], [['Accept', 'a/v1']]],
  [
    { headers: [{ name: 'X', exact: 'å' }] },
    '/',
    [
      ['x', 'b'],
      ['x', 'å'],
    ],
    [['x', 'åå']],
  ],
  [{ headers: [{ name: 'X', regex: 'a|b' }] }, '/', [['x', 'b']], [['x', 'ab']]],
  [{ headers: [{ name: 'X', present: false }] }, '/', [], [['x', '']]],
  [{ query: [{ name: 'q', exact: 'a b' }], headers: [{ name: 'X', present: true }] }, '/?q=a+b', [['x', '']], []],
  [{ when: 'cookies.beta == "1" && query.v == "2"' }, '/?v=2&v=3', [['Cookie', 'a=b; beta=1']], []],
  [{ when: 'headers["x"].matches("^a.c") && clientIP == "127.0.0.1"' }, '/', [['X', 'abcd']], [['X', 'xabc']]],
  [{ path: '/{id}', when: 'int(params.id) > 5 && path == "/7" && "x" in headers' }, '/7', [['X', '']], []],
  [
    { when: 'now > timestamp("2020-01-01T00:00:00Z") && method == "GET" && headers.x == host' },
    '/',
    [['X', 'localhost']],
    [],
  ],
])('%j passes a request that fails it to the next route', (match, url, meeting, failing) => {
  const table = tableOf([matching('picky', match), matching('rest', {})]);
  expect([winner(table, url, { headers: meeting }), winner(table, url, { headers: failing })]).toEqual([
    'picky',
    'rest',
  ]);
});

test.each([
  [true, true, '/users/**', '/api/users/1', '/1', '/api/users'],
  [true, false, '/users/**', '/api/users/1', '/users/1', '/api'],
  [false, true, '/users/**', '/api/users/1', '/api/1', '/api/users'],
  [false, false, '/users/**', '/api/users/1', '/api/users/1', ''],
  [true, true, '/login.html', '/api/login.html', '/login.html', '/api'],
  [true, true, '/a/*/c/**', '/api/a/b/c/d', '/b/c/d', '/api/a'],
  [true, true, '/a/{id}', '/api//a;v=1/7', '/7', '/api//a;v=1'],
])(
  'with prefix.strip %s and stripPrefix %s, %s turns %s into %s',
  (strip, stripPrefix, path, url, upstreamPath, forwardedPrefix) => {
    const manifests = [
      config({ prefix: { path: '/api/', strip } }),
      route('r', { match: { path }, stripPrefix, backends: [{ service: 's' }] }),
    ];
    expect(explain(tableOf(manifests), { url })).toMatchObject({ upstreamPath, forwardedPrefix });
  },
);
