import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { scratchFolder, sluice, startGateway } from '../support/gateway.js';
import { echo, freePort, startBackend, tally } from '../support/http.js';
import { config, instancesOf, route, routeTo } from '../support/resources.js';

const FIXTURES = ['test/fixtures/zuul/application.yml', 'test/fixtures/zuul/routes.csv'];
const GUIDE = ['migrating-from-zuul', 'zuul'].map((page) => readFileSync(`docs/${page}.md`, 'utf8')).join('\n');

/** The guide's first code block that holds a text. */
function example(text) {
  return [...GUIDE.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, block]) => block).find((block) => block.includes(text));
}

const objectsOf = (yaml) => parseAllDocuments(yaml).map((document) => document.toJS());

function folderWith(file, text) {
  const folder = scratchFolder();
  writeFileSync(join(folder, file), text);
  return folder;
}

describe('sluice import zuul', () => {
  test('prints manifests that validate, and findings that leave the exit code at 0', async () => {
    const { code, stdout, stderr } = await sluice([
      'import',
      'zuul',
      ...FIXTURES,
      '--set',
      'LOANS_URL=http://l.test/a=b',
    ]);
    expect(code).toBe(0);
    expect(stdout).toContain('http://l.test/a=b');
    expect(stderr).toMatch(/^test\/fixtures\/zuul\/application.yml:\d+: not carried: zuul.routes.help.url: /m);
    const validated = await sluice(['validate', folderWith('imported.yaml', stdout)]);
    expect(validated).toMatchObject({ code: 0, stdout: expect.stringContaining('11 resources checked: 0 errors') });
  });

  test('prints no manifests for input at fault, and keeps its text off the terminal', async () => {
    const cwd = folderWith('a.properties', 'zuul.routes.a\\u001b.retryable=perhaps');
    const broken = await sluice(['import', 'zuul', 'a.properties'], { cwd });
    const stderr = 'sluice: a.properties:1: zuul.routes.a\\x1b.retryable: must be true or false\n';
    expect(broken).toEqual({ code: 1, stdout: '', stderr });
    const missing = await sluice(['import', 'zuul', 'b.yml'], { cwd });
    expect(missing).toEqual({ code: 1, stdout: '', stderr: 'sluice: b.yml: there is no such file\n' });
  });

  test.each([[[]], [['a.yml', '--set', 'hunter2']], [['a.yml', '--namespace', 'No']]])(
    '%j is wrong usage',
    async (args) => {
      const { code, stderr } = await sluice(['import', 'zuul', ...args]);
      expect(code).toBe(2);
      expect(stderr).not.toContain('hunter2');
    },
  );

  test('an imported gateway balances, retries, drops cookies and limits', async () => {
    const good = await startBackend();
    const busy = await startBackend((_, response) => response.writeHead(503).end());
    const settings = [
      'zuul.prefix=/api',
      'zuul.retryable=true',
      'zuul.routes.shelf=/books/**',
      `shelf.ribbon.listOfServers=${busy.url},${good.url}`,
      'shelf.ribbon.retryableStatusCodes=503',
      'zuul.ratelimit.enabled=true',
      'zuul.ratelimit.policy-list.books[0].limit=3',
      'zuul.ratelimit.policy-list.books[0].type=url=/search',
    ];
    const { stdout } = await sluice(['import', 'zuul', 'a.properties'], {
      cwd: folderWith('a.properties', settings.join('\n')),
    });
    const gateway = await startGateway(stdout);

    const { json } = await gateway.send('/api/books/7', { headers: { Cookie: 'a=b' } });
    expect(json).toMatchObject({ url: '/7', headers: { host: `127.0.0.1:${good.port}` } });
    expect(json.headers.cookie).toBeUndefined();
    expect(await tally(5, async () => (await gateway.send('/api/books/search')).status)).toEqual({ 200: 3, 429: 2 });
    expect(busy.requests.length).toBeGreaterThan(0);
  });
});

describe('the migration guide', () => {
  test('shows what the importer prints', async () => {
    const args = example('> imported.yaml').split(' >')[0].split(' ').slice(1);
    const printed = await sluice(args, { cwd: folderWith('application.yml', example('ignored-services')) });
    expect(printed).toEqual({ code: 0, stdout: example('kind: GatewayConfig'), stderr: example('application.yml:') });
  });

  test('passes everything to Zuul, and then moves a route by weight', async () => {
    const [zuul, users] = [await startBackend(echo('zuul')), await startBackend(echo('users'))];
    const local = (text) => objectsOf(example(text).replace('http://zuul.corp.test:8080', zuul.url));
    const [gatewayConfig] = objectsOf(example('kind: GatewayConfig'));
    const gateway = await startGateway(local('name: zuul'), ['--namespace', 'sluice']);
    const reached = async (path) => {
      const { json } = await gateway.send(path, { headers: { Cookie: 'a=b' } });
      return `${json.name} ${json.url} ${json.headers.cookie}`;
    };
    expect(await reached('/api/users/7')).toBe('zuul /api/users/7 a=b');

    await gateway.apply([gatewayConfig, local('name: zuul'), local('weight: 90'), instancesOf('shop/users', [users])]);
    expect(await reached('/api/login')).toBe('zuul /api/login a=b');
    const counts = await tally(200, () => reached('/api/users/7'));
    expect(Object.keys(counts).sort()).toEqual(['users /7 undefined', 'zuul /api/users/7 undefined']);
    expect(counts['users /7 undefined']).toBeLessThan(50);
  });

  test("has a filter that does its Java twin's work", async () => {
    const filters = folderWith('tenant.mjs', example('export default'));
    const gateway = await startGateway([routeTo('a', await startBackend())], ['--filters', filters]);
    expect((await gateway.send('/a?tenant=acme')).json.headers['x-tenant']).toBe('acme');
    expect(await gateway.send('/a')).toMatchObject({ status: 400, text: 'Name a tenant.' });
    expect((await gateway.send('/a', { method: 'OPTIONS' })).status).toBe(200);
  });

  test("brings back Zuul's 500", async () => {
    const dead = routeTo('dead', { url: `http://127.0.0.1:${await freePort()}` });
    const routes = [dead, route('none', { backends: [{ service: 'none' }] })];
    const gateway = await startGateway(routes);
    const statuses = async () => [(await gateway.send('/dead')).status, (await gateway.send('/none')).status];
    expect(await statuses()).toEqual([502, 503]);
    await gateway.apply([...routes, config(objectsOf(example('errors:'))[0].spec)]);
    expect(await statuses()).toEqual([500, 500]);
  });
});
