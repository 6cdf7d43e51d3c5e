// A request's path is matched in decoded form and forwarded as it was written.
import { fromBytes } from './header-list.ts';

const MAX_PATH_SEGMENTS = 512;

/** A path as a matcher sees it: decoded, without empty segments. */
export interface Reading {
  readonly segments: readonly string[];
  readonly trailingSlash: boolean;
}

/** How some backend might read a path with `%2F`, a backslash or `;` in it. */
export interface OtherReading extends Reading {
  /** A `..` came to light. */
  readonly climbs: boolean;
}

export interface Target extends Reading {
  /** As sent, with only `.` and `..` resolved. */
  readonly path: string;
  /** As sent, with its `?`, or empty. */
  readonly query: string;
  readonly otherReadings: readonly OtherReading[];
}

const NEEDS_CARE = /[%;\\#\u0080-\uffff]|\/\./;
const AMBIGUOUS = /[;\\]|%(2f|5c|3b)/i;
const SEPARATORS = [/\//, /\/|%2f/i, /[/\\]|%5c/i, /[/\\]|%2f|%5c/i] as const;
const NO_READINGS: readonly OtherReading[] = [];

/** Parses a target that starts with `/`. A string says why it is refused. */
export function parseTarget(text: string): Target | string {
  const mark = text.indexOf('?');
  const query = mark < 0 ? '' : text.slice(mark);
  let path = mark < 0 ? text : text.slice(0, mark);
  let segments: string[];
  let otherReadings = NO_READINGS;

  if (NEEDS_CARE.test(path)) {
    if (path.includes('#')) return 'The path holds a "#".';
    if (path.split(SEPARATORS[3], MAX_PATH_SEGMENTS + 2).length > MAX_PATH_SEGMENTS + 1) return TOO_DEEP;
    path = resolveDots(path);
    segments = split(path).map(withoutParameters).filter(Boolean).map(decode);
    if (AMBIGUOUS.test(path)) otherReadings = readOtherwise(path);
  } else {
    segments = split(path);
    if (segments.length > MAX_PATH_SEGMENTS) return TOO_DEEP;
  }
  return { path, query, segments, trailingSlash: endsWithSlash(path), otherReadings };
}

const TOO_DEEP = `The path has more than ${MAX_PATH_SEGMENTS} segments.`;

function split(path: string): string[] {
  const segments = [];
  for (let start = 1; start < path.length;) {
    let end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    if (end > start) segments.push(path.slice(start, end));
    start = end + 1;
  }
  return segments;
}

function endsWithSlash(path: string): boolean {
  return path.endsWith('/') || path[path.lastIndexOf('/') + 1] === ';';
}

function withoutParameters(segment: string): string {
  const semicolon = segment.indexOf(';');
  return semicolon < 0 ? segment : segment.slice(0, semicolon);
}

/** Percent-decodes. A stray `%` stays as it is. */
export function decode(bytes: string): string {
  return fromBytes(bytes.replace(/%[0-9a-f]{2}/gi, (escape) => String.fromCharCode(parseInt(escape.slice(1), 16))));
}

function resolveDots(path: string): string {
  const parts = path.split('/').slice(1);
  const kept: string[] = [];
  parts.forEach((part, index) => {
    const dots = part.replace(/%2e/gi, '.');
    if (dots === '..') kept.pop();
    if (dots !== '.' && dots !== '..') kept.push(part);
    else if (index === parts.length - 1) kept.push('');
  });
  return `/${kept.join('/')}`;
}

function readOtherwise(path: string): OtherReading[] {
  // Some backends cut ";parameters" before they decode, some after, some never.
  const cutFirst = path.replace(/;[^/]*/g, '');
  const readings = new Map<string, OtherReading>();
  for (const separator of SEPARATORS) {
    const decoded = path.split(separator).map(decode);
    for (const parts of [decoded, decoded.map(withoutParameters), cutFirst.split(separator).map(decode)]) {
      for (const reading of [resolve(parts.filter(Boolean), parts), resolve(parts, parts)]) {
        readings.set(JSON.stringify(reading), reading);
      }
    }
  }
  return [...readings.values()];
}

/** `..` takes back an empty segment too, unless the backend has merged the slashes first. */
function resolve(parts: readonly string[], written: readonly string[]): OtherReading {
  const kept: string[] = [];
  for (const part of parts) {
    if (part === '..') kept.pop();
    else if (part !== '.') kept.push(part);
  }
  const trailingSlash = ['', '.', '..'].includes(written.at(-1) ?? '');
  return { segments: kept.filter(Boolean), trailingSlash, climbs: parts.includes('..') };
}

/** Whether some backend would read this path as leading above its root. */
export function escapesRoot(path: string): boolean {
  return SEPARATORS.some((separator) => {
    let depth = 0;
    return path.split(separator).some((part) => {
      const segment = withoutParameters(decode(part));
      if (segment === '..') depth--;
      else if (segment !== '' && segment !== '.') depth++;
      return depth < 0;
    });
  });
}

/** Where a raw path's first `count` segments end, counted as the matcher counts them. */
export function endOfSegments(path: string, count: number): number {
  let end = 0;
  for (let seen = 0; seen < count && end < path.length;) {
    const first = path[end + 1];
    if (first !== '/' && first !== ';') seen++;
    const next = path.indexOf('/', end + 1);
    end = next < 0 ? path.length : next;
  }
  return end;
}

const ABSOLUTE_FORM = /^(https?):\/\/([^/?#]*)(.*)$/is;

/** Splits `http://host/path?query` without changing a byte of it, as the URL class would. */
export function splitURL(url: string): { scheme: string; authority: string; rest: string } | undefined {
  const [, scheme, authority = '', rest = ''] = ABSOLUTE_FORM.exec(url) ?? [];
  if (scheme === undefined) return undefined;
  return { scheme: scheme.toLowerCase(), authority, rest: rest.startsWith('/') ? rest : `/${rest}` };
}
