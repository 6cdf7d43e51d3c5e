// Finds the current context's cluster and user. As in kubectl, entries that are not in use are never checked.
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { isRecord } from '../../../api/fields.ts';
import { decodeText } from '../../../api/text.ts';

/** A part of a kubeconfig. Its errors name the field, and never quote a value: it may be a credential. */
export class Entry {
  readonly #file: string;
  readonly #path: string;
  readonly written: Readonly<Record<string, unknown>>;

  constructor(file: string, path: string, written: unknown) {
    this.#file = file;
    this.#path = path;
    this.written = isRecord(written) ? written : {};
  }

  /** What the entry's relative paths start from. */
  get folder(): string {
    return dirname(resolve(this.#file));
  }

  fields(): string[] {
    return Object.keys(this.written);
  }

  /** An empty field counts as absent. */
  has(field: string): boolean {
    return (this.written[field] ?? '') !== '';
  }

  text(field: string): string | undefined {
    return this.has(field) ? this.#asText(field, this.written[field]) : undefined;
  }

  texts(field: string): string[] {
    return this.has(field) ? [this.written[field]].flat().map((item) => this.#asText(field, item)) : [];
  }

  /** kubectl reads YAML 1.1, which has more words for true. */
  flag(field: string): boolean {
    return /^(true|yes|y|on)$/i.test(this.text(field) ?? '');
  }

  section(field: string): Entry | undefined {
    return this.has(field) ? new Entry(this.#file, this.#pathTo(field), this.written[field]) : undefined;
  }

  /** The items of a list whose items have names. */
  items(field: string): Entry[] {
    const list = this.written[field] ?? [];
    if (!Array.isArray(list)) return this.refuse(field, 'must be a list');
    return list.map((item: unknown, index) => new Entry(this.#file, `${this.#pathTo(field)}[${index}]`, item));
  }

  refuse(field: string, problem: string): never {
    throw new Error(`${this.#file}: ${this.#pathTo(field)} ${problem}`);
  }

  #pathTo(field: string): string {
    return this.#path === '' ? field : `${this.#path}.${field}`;
  }

  #asText(field: string, value: unknown): string {
    const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    return isScalar ? String(value) : this.refuse(field, 'must be text');
  }
}

export interface Context {
  readonly name: string;
  readonly context: Entry;
  readonly cluster: Entry;
  readonly user: Entry;
}

/** `chosen` takes the place of the current context. */
export async function readContext(files: readonly string[], chosen?: string): Promise<Context> {
  const configs = await Promise.all(files.map(readConfig));
  /** Of several files, the first that has the name counts. */
  const find = (kind: 'context' | 'cluster' | 'user', name: string | undefined): Entry | undefined => {
    const item = configs.flatMap((config) => config.items(`${kind}s`)).find((item) => item.text('name') === name);
    return item?.section(kind);
  };

  const chooser = configs.find((config) => config.has('current-context'));
  const name = chosen ?? chooser?.text('current-context');
  const where = files.join(', ');
  if (name === undefined) {
    throw new Error(`${where} has no current context; set current-context with kubectl config use-context`);
  }
  const context = find('context', name);
  if (!context && chosen === undefined) chooser?.refuse('current-context', 'names none of the contexts');
  if (!context) throw new Error(`${where} has no context ${name}; kubectl config get-contexts lists them`);
  const cluster = find('cluster', context.text('cluster')) ?? context.refuse('cluster', 'names none of the clusters');
  return { name, context, cluster, user: find('user', context.text('user')) ?? new Entry(where, 'user', {}) };
}

/**
 * Reads the files anew at each call, and stays with the context that was current at the first.
 * Otherwise `kubectl config use-context` would move a running gateway to another cluster.
 */
export function followContext(files: readonly string[]): () => Promise<Context> {
  let name: string | undefined;
  return async () => {
    const context = await readContext(files, name);
    name = context.name;
    return context;
  };
}

/** kubectl takes a file's first document, and the last of a key that comes twice. */
async function readConfig(file: string): Promise<Entry> {
  const text = decodeText(await readFile(file));
  if (text === undefined) throw new Error(`${file} is not a kubeconfig: save it as UTF-8`);
  const [document] = parseAllDocuments(text.replace(/\r\n?/g, '\n'), {
    merge: true,
    uniqueKeys: false,
    logLevel: 'error',
  });
  // The parser's messages quote the lines around an error, tokens included.
  const [error] = document?.errors ?? [];
  if (error) throw new Error(`${file} is not a kubeconfig: line ${error.linePos?.[0].line} is not valid YAML`);
  const written: unknown = document?.toJS() ?? {};
  if (!isRecord(written)) throw new Error(`${file} is not a kubeconfig: it has no fields`);
  return new Entry(file, '', written);
}
