// Which requests a path takes, how it ranks, and what becomes of the path on the way upstream.
import { MAX_PATTERN_LENGTH } from '../../api/fields.ts';
import type { Policy } from '../../api/policy.ts';
import { toBytes, toHeaderValue } from '../../http/header-list.ts';
import { decode, type Reading } from '../../http/target.ts';
import type { PathPattern } from '../../routing/path-pattern.ts';
import type { PathRewrite } from '../../routing/path-rewrite.ts';
import * as plain from '../../routing/plain-paths.ts';
import { quoteRegex, SyntaxProblem } from '../../routing/regex.ts';
import { NO_CUT, type Route } from '../../routing/table.ts';
import type { Context } from './context.ts';
import { fieldOf, hostKeyOf, isForACME, isRewritten, type DraftPath } from './draft.ts';
import { problem } from './verdict.ts';

/** Among paths of one length, the greater wins. Equals are left to their age. */
const TIES = { SlashRedirect: 0, ImplementationSpecific: 1, Prefix: 1, Exact: 2, Challenge: 2 };

/** The first digit puts `app-root` before the paths, those before a default backend, and that before any alias. */
export function rankOf(length: number, tie: keyof typeof TIES): string {
  return `2${String(length).padStart(4, '0')}${TIES[tie]}`;
}

const DEFAULT_BACKEND_RANK = '1';
export const APP_ROOT_RANK = '3';
export const aliasRank = (rank: string): string => `0${rank}`;

export interface PathMatch extends Pick<Route, 'pattern' | 'rank' | 'cut' | 'pathRewrite'> {
  /** The path cannot be read. The pattern takes all that it may have meant, and must be closed. */
  readonly isGuess?: boolean;
}

export const EVERY_PATH = plain.segmentPrefix('/');

export function matchOf(context: Context, path: DraftPath, { stripPrefix }: Policy): PathMatch {
  const { type } = path;
  const text = path.text.slice(0, MAX_PATTERN_LENGTH);
  if (type === 'Default') return { pattern: EVERY_PATH, rank: DEFAULT_BACKEND_RANK, cut: NO_CUT };

  const strips = stripPrefix && type !== 'Exact' && !isForACME(path) && plain.isPlainText(text);
  const cut = strips ? { from: 0, to: text.split('/').filter(Boolean).length } : NO_CUT;
  const { regexBy } = context.neighbours.factsOf(hostKeyOf(path));
  if (regexBy && !isForACME(path)) return { ...regexMatch(context, path, text), rank: rankOf(text.length, type), cut };

  if (type === 'Exact' || type === 'Challenge')
    return { pattern: plain.exactPath(text), rank: rankOf(text.length, type), cut };
  if (type === 'ImplementationSpecific' && !strips) {
    warnOfPatterns(context, path);
    return { pattern: plain.stringPrefix(text), rank: rankOf(text.length, type), cut };
  }
  const length = Math.max(1, text.replace(/\/+$/, '').length);
  return { pattern: text === '/' ? EVERY_PATH : plain.segmentPrefix(text), rank: rankOf(length, type), cut };
}

function warnOfPatterns({ findings }: Context, path: DraftPath): void {
  if (!/[*(]/.test(path.text)) return;
  const message = 'is matched as plain text; for an expression, set nginx.ingress.kubernetes.io/use-regex to "true"';
  findings.push(problem('kept', 'PlainTextPath', fieldOf(path, 'path'), message));
}

function regexMatch(context: Context, path: DraftPath, text: string): Omit<PathMatch, 'rank' | 'cut'> {
  const { findings, draft } = context;
  const at = fieldOf(path, 'path');
  const isMeant = draft.values['use-regex'] === true || isRewritten(path);
  if (!isMeant && (text !== '/' || path.type === 'Exact')) {
    findings.push(problem('kept', 'RegexSpread', at, spreadMessage(context, path)));
  }
  try {
    const pattern = plain.caselessRegexPath(text);
    if (!isMeant) return { pattern: alsoAsWritten(pattern) };
    return { pattern, pathRewrite: isRewritten(path) ? rewriteOf(context, pattern) : undefined };
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error;
    // Another Ingress's annotation must not close a path that was written as plain text.
    if (!isMeant) return { pattern: { ...plain.caselessRegexPath(quoteRegex(text)), text } };
    const start = plain.literalStart(text) || '/';
    const message = `${error.message}; correct it. Until then, all paths that start with ${start} are closed`;
    findings.push(problem('closed', 'InvalidPath', at, message));
    return { pattern: { ...plain.caselessRegexPath(start), text }, isGuess: true };
  }
}

/** As an expression, /c+v or /a%20b would no longer take its own requests, and would lose its protection. */
function alsoAsWritten(pattern: PathPattern): PathPattern {
  if (!/[^-\w/.]/.test(pattern.text)) return pattern;
  const start = decode(toBytes(pattern.text)).toLowerCase();
  const accepts = (reading: Reading): boolean =>
    plain.textOf(reading).toLowerCase().startsWith(start) || pattern.accepts?.(reading) === true;
  return { ...pattern, segments: EVERY_PATH.segments, accepts };
}

function spreadMessage({ neighbours, draft }: Context, path: DraftPath): string {
  const { namespace, name } = neighbours.factsOf(hostKeyOf(path)).regexBy ?? draft;
  // The reader may have no right to see another namespace's objects.
  const cause = namespace === draft.namespace ? `the Ingress ${name}` : 'an Ingress of another namespace';
  const effect = 'is matched as a caseless expression with an open end';
  return `${effect}, since ${cause} has use-regex or rewrite-target on this host; to avoid that, move one to another host`;
}

function rewriteOf({ values }: Context, { regex }: PathPattern): PathRewrite | undefined {
  const target = values['rewrite-target'];
  if (!target) return undefined;
  const { path, query, keepsQuery } = target;
  const hasGroups = [...path, ...query].some((part) => typeof part === 'number');
  const prefix = toHeaderValue(values['x-forwarded-prefix'] ?? '');
  return { regex: hasGroups ? regex : undefined, path, query, keepsQuery, prefix };
}
