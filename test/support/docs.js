// Reads the manual's pages, and the fenced blocks in them.
import { readdirSync, readFileSync } from 'node:fs';

export const PAGES = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((name) => `docs/${name}`)].filter(
  (name) => name.endsWith('.md'),
);

/** The text of each block in that language. A block inside a list loses its indentation. */
export function blocksOf(page, language) {
  const blocks = readFileSync(page, 'utf8').matchAll(/^( *)```(\w*)\n(.*?)^\1```/gms);
  return [...blocks]
    .filter(([, , named]) => named === language)
    .map(([, indent, , text]) => text.replace(new RegExp(`^${indent}`, 'gm'), ''));
}

/** The blocks that start with a file's name, such as `# wiki.yaml`, by that name. */
export function filesOf(page) {
  const named = blocksOf(page, 'yaml').map((text) => [/^# ([\w-]+\.yaml)\n/.exec(text)?.[1], text]);
  return Object.fromEntries(named.filter(([name]) => name));
}

/** The text of each `code span`. */
export function spansOf(page) {
  const prose = readFileSync(page, 'utf8').replace(/```.*?```/gs, '');
  return [...prose.matchAll(/`([^`]+)`/g)].map(([, text]) => text);
}

/** Every call of a program in the manual's shell blocks and code spans, as `{page, line}`. A line starts after the program's name. */
export function callsOf(program) {
  const call = new RegExp(`(?:^\\s*|[|;&] |\\$ |npx |do |=\\S+ )${program} ([^|;&<>#\n]*)`, 'gm');
  return PAGES.flatMap((page) =>
    [...blocksOf(page, 'sh'), ...blocksOf(page, 'console'), ...spansOf(page)]
      .flatMap((script) => [...script.replaceAll('\\\n', ' ').matchAll(call)])
      .map(([, line]) => ({ page, line: line.trim() })),
  );
}

/** The flags in a command line, without their values. */
export function flagsOf(line) {
  const unquoted = line.replace(/'[^']*'|"[^"]*"/g, '');
  return unquoted.split(/\s+/).flatMap((word) => /^--?[a-z][a-z\d-]*/i.exec(word) ?? []);
}
