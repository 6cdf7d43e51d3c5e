// The manual's manifests are valid, its commands exist, and its links lead somewhere. test/e2e/guides.test.js follows the guides.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ERROR_STATUS } from '../../src/api/reasons.ts';
import { compileFiles, formatReport, isJudged } from '../../src/cli/offline.ts';
import { POLICIES } from '../../src/policies/order.ts';
import { blocksOf, callsOf, PAGES } from '../support/docs.js';
import { run, scratchFolder, sluice } from '../support/gateway.js';

const read = (file) => readFileSync(file, 'utf8');

/** A block that starts with `spec:` is a GatewayRoute's, unless a comment above it names another kind. */
function manifestsIn(page) {
  const piped = blocksOf(page, 'sh').flatMap((script) => [...script.matchAll(/<<'?EOF'?\n(.*?)EOF/gs)]);
  return [...blocksOf(page, 'yaml'), ...piped.map(([, text]) => text)].flatMap((text) => {
    if (/^apiVersion: (sluice\.dev|(gateway\.)?networking\.k8s\.io)/m.test(text)) return [text];
    const [isSpec, kind = 'GatewayRoute'] = /^(?:# (Gateway[A-Z]\w+|ServiceInstance)\b.*\n)?spec:/.exec(text) ?? [];
    return isSpec ? [`apiVersion: sluice.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: default}\n${text}`] : [];
  });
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

    const flags = line.split(' ').flatMap((word) => /^--?[a-z][a-z-]*/i.exec(word) ?? []);
    const lacking = flags.filter((flag) => !new RegExp(` ${flag}[ ,\n]`).test(stdout));
    unknown.push(...lacking.map((flag) => `${page}: ${command} ${flag}`));
  }
  expect([...helps.keys()]).toContain('serve');
  expect(unknown).toEqual([]);
});

test('every target of make that the manual names exists', async () => {
  const { stdout } = await run('sh', ['-c', 'cat Makefile make/*.mk']);
  const named = PAGES.flatMap((page) => [...read(page).matchAll(/`make ([a-z][\w-]*)/g)].map(([, target]) => target));
  const called = callsOf('make').map(({ line }) => line.split(' ')[0]);
  expect([...named, ...called].filter((target) => !new RegExp(`^${target}:`, 'm').test(stdout))).toEqual([]);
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
