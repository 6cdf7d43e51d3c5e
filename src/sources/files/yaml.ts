// Reads one YAML or JSON document within the stated limits, and finds the line of a field in it.
import {
  Composer,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  Parser,
  visit,
  type CST,
  type Document,
  type Node,
  type YAMLError,
} from 'yaml';
import { isRecord } from '../../api/fields.ts';
import type { FieldPath } from '../../api/problems.ts';
import { findRepeatedKey } from './json-keys.ts';
import { markSpellings, Spelling, unmarkSpellings } from './spellings.ts';

export const MAX_NESTING = 64;
const MAX_ALIASES = 10_000;
const MAX_ADDED_BY_ALIASES = 200_000;

export class Unreadable extends Error {
  constructor(
    message: string,
    readonly offset = 0,
  ) {
    super(message);
  }
}

const TOO_DEEP = `nests more than ${MAX_NESTING} levels deep`;
const TOO_MANY_ALIASES = `its YAML aliases expand too far; the limit is ${MAX_ALIASES} uses`;

export function setTwice(key: string): string {
  return `"${key}" is set twice; remove one${/^(apiVersion|kind)$/.test(key) ? ', or put "---" between two objects' : ''}`;
}

export interface Chunk {
  readonly text: string;
  /** The line of the file on which it starts, from 1. */
  readonly line: number;
  readonly offset: number;
}

/** Cuts a file at its `---` and `...` lines, so that an edit is parsed alone and an error stays in its document. */
export function splitDocuments(text: string): Chunk[] {
  const chunks: Chunk[] = [];
  let line = 1;
  let offset = 0;
  for (const part of text.split(/(?<=\n)(?=---(?:\s|$))|(?<=\n\.\.\.[ \t]*\r?\n)/)) {
    if (/^(?!%|---[ \t]*(#|$)|\.\.\.\s*$)[ \t]*[^\s#]/m.test(part)) chunks.push({ text: part, line, offset });
    line += countLines(part, part.length);
    offset += part.length;
  }
  return chunks;
}

export function countLines(text: string, end: number): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Stops at too deep a nesting, before the rest is parsed. */
function* tokens(text: string): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_NESTING + 2) throw new Unreadable(TOO_DEEP, parser.offset);
  }
  yield* parser.end();
}

export function parseYAML(text: string): Document.Parsed {
  // The library's own check for repeated keys is quadratic.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'silent' });
  const [document] = [...composer.compose(tokens(text), true, text.length)] as [Document.Parsed];
  const [error] = document.errors;
  if (error) throw asUnreadable(error, text);
  checkKeysAndAliases(document);
  return document;
}

function asUnreadable({ message, pos }: YAMLError, text: string): Unreadable {
  // Text that was pasted from a web page has these, and they cannot be seen.
  const noBreakSpace = text.search(/^[- ]*([\w.]+:)?\u00a0/m);
  if (noBreakSpace >= 0)
    return new Unreadable('is not valid YAML: replace its no-break spaces with plain ones', noBreakSpace);
  // The library's messages may quote the text after a colon, and the text may be a secret.
  return new Unreadable(`is not valid YAML: ${message.split(': ')[0]}`, pos[0]);
}

function checkKeysAndAliases(document: Document): void {
  const anchors = new Set<string>();
  let aliases = 0;
  visit(document, {
    Alias(_, { source, range }) {
      if (++aliases > MAX_ALIASES) throw new Unreadable(TOO_MANY_ALIASES, range?.[0]);
      if (anchors.has(source)) return;
      throw new Unreadable('has an alias without an anchor; put a value that starts with "*" in quotes', range?.[0]);
    },
    Value(_, node) {
      if (node.anchor) anchors.add(node.anchor);
      const seen = new Set<unknown>();
      for (const { key } of isMap(node) ? node.items : []) {
        if (!isScalar(key)) continue;
        // `1` and "1" become one field. Each `<<` is a symbol of its own, and may be repeated.
        const name = typeof key.value === 'symbol' ? key.value : String(key.value);
        if (seen.has(name)) throw new Unreadable(setTwice(String(name)), key.range?.[0]);
        seen.add(name);
      }
    },
  });
}

/** The value as it was written, empty fields included: only a schema can tell those from slips. */
export function readDocument(text: string): unknown {
  const value = parseValue(text);
  const budget = { values: text.length + MAX_ADDED_BY_ALIASES };
  return value instanceof Spelling ? value.value : expanded(value, 0, budget);
}

function parseValue(text: string): unknown {
  const json = /^\s*[{[]/.test(text) ? parseJSON(text) : undefined;
  if (json !== undefined) return json;
  const document = parseYAML(text);
  markSpellings(document);
  try {
    return document.toJS({ maxAliasCount: MAX_ALIASES });
  } catch (error) {
    throw new Unreadable(error instanceof ReferenceError ? TOO_MANY_ALIASES : 'merges something that is not a map');
  }
}

function parseJSON(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // YAML reads it too, and knows the line of an error.
    return undefined;
  }
  const repeated = findRepeatedKey(text);
  if (repeated) throw new Unreadable(setTwice(repeated.key), repeated.offset);
  return value;
}

/** Copies a value with its aliases written out. */
function expanded(value: unknown, depth: number, budget: { values: number }): unknown {
  if (depth > MAX_NESTING) throw new Unreadable(TOO_DEEP);
  if (--budget.values < 0) throw new Unreadable(TOO_MANY_ALIASES);
  if (Array.isArray(value)) return unmarkSpellings(value.map((item) => expanded(item, depth + 1, budget)));
  if (!isRecord(value) || value instanceof Spelling) return value;
  const fields = Object.entries(value).map(([name, field]) => [name, expanded(field, depth + 1, budget)] as const);
  return unmarkSpellings(Object.fromEntries(fields));
}

/** The offset of a field, or of the nearest thing above it that is written. */
export function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const part of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === part) : undefined;
    const item = isSeq(node) && typeof part === 'number' ? node.items[part] : undefined;
    const written = (pair?.key ?? item) as Node | undefined;
    if (!written) break;
    offset = written.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}
