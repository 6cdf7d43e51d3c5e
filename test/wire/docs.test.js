// The manual's manifests are valid, its commands exist, and its links lead somewhere. test/e2e/guides.test.js follows the guides.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ERROR_STATUS } from '../../src/api/reasons.ts';
import { compileFiles, formatReport, isJudged } from '../../src/cli/offline.ts';
import { POLICIES } from '../../src/policies/order.ts';
import { blocksOf, callsOf, flagsOf, PAGES, spansOf } from '../support/docs.js';
import { run, scratchFolder, sluice } from '../support/gateway.js';

const read = (file) => readFileSync(file, 'utf8');

const REST_OF_AN_INGRESS = `  name: example
spec: {ingressClassName: sluice, defaultBackend: {service: {name: example, port: {number: 80}}}}
`;

/** The whole manifest that a block shows, or shows a part of. Undefined if it is none that Sluice reads. */
function manifestOf(text) {
  if (/^apiVersion: (sluice\.dev|(gateway\.)?networking\.k8s\.io)/m.test(text)) return text;
  if (/^metadata:.*sluice\.dev\//s.test(text))
    return `apiVersion: networking.k8s.io/v1\nkind: Ingress\n${text}${REST_OF_AN_INGRESS}`;
  const [isSpec, kind = 'GatewayRoute'] = /^(?:# (Gateway[A-Z]\w+|ServiceInstance)\b.*\n)?spec:/.exec(text) ?? [];
  return isSpec && `apiVersion: sluice.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: default}\n${text}`;
}

function manifestsIn(page) {
  const piped = blocksOf(page, 'sh').flatMap((script) => [...script.matchAll(/<<'?EOF'?\n(.*?)EOF/gs)]);
  return [...blocksOf(page, 'yaml'), ...piped.map(([, text]) => text)].flatMap((text) => manifestOf(text) ?? []);
}

const examples = PAGES.flatMap((page) => manifestsIn(page).map((text, index) => [page, index + 1, text]));

// This is what `sluice validate` runs. Starting the command for each example would take most of a minute.
test.each(examples)('%s: example %d is valid', async (_, __, text) => {
  const file = join(scratchFolder(), 'example.yaml');
  writeFileSync(file, text);
  const { compiled, manifests, reports } = await compileFiles([file], {});
  expect(reports.filter(({ severity }) => severity === 'error').map(formatReport)).toEqual([]);
  expect(manifests.some((manifest) => isJudged(manifest, compiled))).toBe(true);
});

test("every YAML block is well formed, other programs' too", () => {
  const errorsIn = (text) => parseAllDocuments(text).flatMap(({ errors }) => errors);
  const errors = PAGES.flatMap((page) =>
    blocksOf(page, 'yaml')
      .flatMap(errorsIn)
      .map(({ message }) => `${page}: ${message}`),
  );
  expect(errors).toEqual([]);
});

// So that no example goes unchecked because of the way in which it starts.
test('every other YAML block has a test elsewhere, or is for another program', () => {
  const known = [
    /^# my-values\.yaml/, // chart-templates.test.js
    /^data:\n.*resource\.customizations/, // the same
    /^# from-\w+\.yaml/, // switching.test.js
    /^zuul:/, // import.test.js
    /^apiVersion: cert-manager\.io|argocd\.argoproj\.io|^disable: \[traefik\]/,
  ];
  const others = PAGES.flatMap((page) => blocksOf(page, 'yaml')).filter((text) => !manifestOf(text));
  expect(others.filter((text) => !known.some((pattern) => pattern.test(text)))).toEqual([]);
});

test('every JavaScript block is a filter that loads', async () => {
  const [filters, manifests] = [scratchFolder(), join(scratchFolder(), 'routes.yaml')];
  const blocks = PAGES.flatMap((page) => blocksOf(page, 'js'));
  blocks.forEach((text, index) => writeFileSync(join(filters, `${index}.js`), text));
  writeFileSync(manifests, manifestsIn('docs/filters.md')[0]);
  expect(await sluice(['validate', '--filters', filters, manifests])).toMatchObject({ code: 0 });
});

test('every shell block is well formed', async () => {
  const input = PAGES.flatMap((page) => blocksOf(page, 'sh')).join('\n');
  expect(await run('sh', ['-n'], { input })).toMatchObject({ code: 0, stderr: '' });
});

test('every command and flag that the manual gives sluice is in its help', async () => {
  const helps = new Map();
  const unknown = [];
  for (const { page, line } of [...callsOf('sluice'), ...callsOf('kubectl sluice')]) {
    const [command] = /^(import \w+|[a-z]+)?/.exec(line);
    if (!helps.has(command)) helps.set(command, await sluice([...command.split(' ').filter(Boolean), '--help']));
    const { stdout } = helps.get(command);
    if (!stdout.includes(`Usage: sluice ${command}`)) unknown.push(`${page}: ${command}`);

    const lacking = flagsOf(line).filter((flag) => !new RegExp(` ${flag}[ ,\n]`).test(stdout));
    unknown.push(...lacking.map((flag) => `${page}: ${command} ${flag}`));
  }
  expect([...helps.keys()]).toContain('serve');
  expect(unknown).toEqual([]);
});

test('every target of make that the manual names exists', async () => {
  const { stdout } = await run('sh', ['-c', 'cat Makefile make/*.mk']);
  const called = callsOf('make').map(({ line }) => line.split(' ')[0]);
  expect(called).toContain('test-nodes');
  expect(called.filter((target) => !new RegExp(`^${target}:`, 'm').test(stdout))).toEqual([]);
});

test('every file of the project that the manual names exists', () => {
  const isPath = (text) => /^(src|test|bench|charts|deploy|examples|scripts|\.ci)\/[\w./-]*$/.test(text);
  const sources = readdirSync('src', { recursive: true }).map((path) => `/${path}`);
  // CONTRIBUTING has its reader write this one.
  const spans = PAGES.flatMap(spansOf).filter((text) => text !== 'src/policies/user-agent.ts');
  expect(spans.filter(isPath).filter((path) => !existsSync(path))).toEqual([]);
  const modules = spans.filter((text) => /^[\w/-]+\.ts$/.test(text) && !isPath(text));
  expect(modules.filter((name) => !sources.some((path) => path.endsWith(`/${name}`)))).toEqual([]);
});

test('the architecture describes each folder of src', () => {
  const described = read('docs/architecture.md')
    .match(/^\| `[^|]+/gm)
    .join();
  const folders = readdirSync('src', { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).filter((name) => !described.includes(`\`${name}\``))).toEqual([]);
});

test('the order of policies has a row for each policy, in the same order', () => {
  const inTheTable = {
    messageLog: '`log`',
    ruleDeadline: '`timeouts`',
    httpsRedirect: 'redirectHTTP',
    bodyLimit: 'maxBodyBytes',
    addressRateLimits: '`rateLimits` by',
    concurrencyPerClient: 'maxConcurrentPerClient',
    authentication: '`auth`',
    otherRateLimits: 'other `rateLimits`',
    concurrency: '`maxConcurrent`',
    ruleFilters: "GRPCRoute's `filters`",
    ruleBackends: 'backendRefs',
  };
  const [, section] = read('docs/policies.md').split('## The order of policies');
  const rows = section.match(/^\|[^|]+/gm).slice(2);
  expect(rows).toEqual(Object.keys(POLICIES).map((name) => expect.stringContaining(inTheTable[name] ?? name)));
});

test("each of the gateway's own errors is listed with its status", () => {
  const page = read('docs/routing.md');
  const isListed = ([reason, status]) => new RegExp(`^\\| ${status} \\|.*\`${reason}\``, 'm').test(page);
  expect(Object.entries(ERROR_STATUS).filter((entry) => !isListed(entry))).toEqual([]);
});

test('every table has a header, and as many cells in each row', () => {
  const widthOf = (row) => row.split(/(?<!\\)\|/).length;
  const isBroken = (rows) => !rows[1]?.includes('---') || new Set(rows.map(widthOf)).size > 1;
  const tables = PAGES.flatMap((page) => read(page).match(/(^\|.*\n)+/gm) ?? []);
  expect(tables.filter((table) => isBroken(table.trim().split('\n')))).toEqual([]);
});

const anchorsOf = (page) =>
  [
    ...read(page)
      .replace(/```.*?```/gs, '')
      .matchAll(/^#+ (.*)/gm),
  ].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('%s has no dead link', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)];
  const dead = links.filter(([, path, anchor]) => {
    const target = path === '' ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(dead.map(([link]) => link)).toEqual([]);
});

test('the index links to every page', () => {
  const index = read('docs/README.md');
  const pages = PAGES.filter((page) => page.startsWith('docs/') && page !== 'docs/README.md');
  expect(pages.filter((page) => !index.includes(`(${page.slice('docs/'.length)})`))).toEqual([]);
});
