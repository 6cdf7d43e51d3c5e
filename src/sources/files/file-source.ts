// Manifests from files and folders, watched.
import { keyOf, type Resource, type Snapshot } from '../../api/snapshot.ts';
import { messageOf, type Logger } from '../../telemetry/log.ts';
import { Store, type Part } from '../collection.ts';
import { paced } from '../pacer.ts';
import type { Source } from '../source.ts';
import { assemble, DEFAULT_NAMESPACE, MissingPath, ownNamespaceOf, placeOf, type Assembled } from './assemble.ts';
import { FolderWatch } from './folder-watch.ts';
import { formatFinding, readManifestFile, readMisnamedFile } from './manifest-file.ts';
import type { Finding, ManifestFile, PlacedManifest } from './manifest-file.ts';
import { MemoryHeartbeats } from './memory-heartbeats.ts';
import { scan } from './scan.ts';

/** While an editor saves, a file is gone or empty for a moment. Only after this long is that believed. */
const VANISH_MS = 400;
const MAX_LOGGED_FINDINGS = 20;

export interface FileError extends Finding {
  /** What is served while the error lasts. */
  readonly effect: string;
}

interface KnownFile {
  signature: string;
  /** What is served. */
  content: ManifestFile;
  lastGood: ManifestFile | undefined;
  errors?: readonly FileError[];
  vanishedAt?: number;
}

export class FileSource implements Source {
  readonly heartbeats = new MemoryHeartbeats((instance) => this.deleteFromMemory(instance));
  /** For objects that name none. */
  readonly namespace: string;
  readonly #givenNamespace: string | undefined;
  readonly #store = new Store();
  readonly #inMemory = new Map<string, Resource>();
  readonly #log: Logger;
  #files = new Map<string, KnownFile>();
  #assembled: Assembled | undefined;
  #snapshot: Snapshot | undefined;
  #assembling = false;
  #watch: FolderWatch | undefined;
  #onChange = (): void => {};
  #reloading: Promise<void> = Promise.resolve();
  #queued: Promise<void> | undefined;

  constructor(
    readonly paths: readonly string[],
    namespace: string | undefined,
    log: Logger,
  ) {
    this.namespace = namespace ?? DEFAULT_NAMESPACE;
    this.#givenNamespace = namespace;
    this.#log = log;
  }

  /** Reads the files for the first time, and gives the gateway's own namespace. */
  async open(): Promise<string> {
    const { missing } = await scan(this.paths);
    if (missing.length > 0) throw new MissingPath(missing);
    this.#watch = new FolderWatch(() => void this.reload());
    await this.reload();

    const errors = [...this.#files.values()].flatMap(({ content }) => content.errors);
    if (errors.length > 0 && this.#assembled?.placed.size === 0) throw new Error(errors.map(formatFinding).join('\n'));
    if (this.#assembled?.placed.size === 0) this.#log.warn(`nothing to serve was found in ${this.paths.join(', ')}`);
    return this.ownNamespace(this.#store.snapshot());
  }

  async start(onChange: () => void): Promise<void> {
    if (!this.#watch) await this.open();
    this.#onChange = onChange;
    onChange();
  }

  ownNamespace(snapshot: Snapshot): string {
    return ownNamespaceOf(snapshot, this.#givenNamespace);
  }

  snapshot(): Snapshot | undefined {
    if (this.#assembled && !this.#assembling) this.#snapshot = this.#store.snapshot();
    return this.#snapshot;
  }

  async refresh(): Promise<void> {
    for (const known of this.#files.values()) if (known.signature !== 'pipe') known.signature = '';
    await this.reload();
  }

  stop(): void {
    this.#watch?.stop();
  }

  /** Where an object is written, if it is in a file. */
  locate(part: Part, key: string): PlacedManifest | undefined {
    return this.#assembled?.placed.get(placeOf(part, key));
  }

  /** What is served from a file: its last good content, if it is broken now. */
  contentOf(file: string): ManifestFile | undefined {
    return this.#files.get(file)?.content;
  }

  /** What is wrong in the files now: the first errors of each, and names that are used twice. */
  errors(): FileError[] {
    const duplicates = (this.#assembled?.duplicates ?? []).map(({ file, line, message }) => {
      return { file, line, message, effect: 'only the first counts' };
    });
    return [...[...this.#files.values()].flatMap(({ errors = [] }) => errors), ...duplicates];
  }

  /** Adds a ServiceInstance that lives only as long as the process. One in a file is never replaced. */
  putInMemory(instance: Resource): void {
    const key = keyOf(instance.metadata.namespace, instance.metadata.name);
    if (this.locate('instances', key)) return;
    this.#inMemory.set(key, instance);
    this.#store.parts.instances.set(key, instance);
    this.#onChange();
  }

  deleteFromMemory({ metadata }: Resource): void {
    const key = keyOf(metadata.namespace, metadata.name);
    if (!this.#inMemory.delete(key) || this.locate('instances', key)) return;
    this.heartbeats.forget(key);
    this.#store.parts.instances.delete(key);
    this.#onChange();
  }

  /** Reads what has changed. Resolves once all that was on disk at the call is in the snapshot. */
  reload(): Promise<void> {
    this.#queued ??= this.#reloading.then(() => {
      this.#queued = undefined;
      this.#reloading = this.#load().catch((error) => this.#log.error(`cannot read manifests: ${messageOf(error)}`));
      return this.#reloading;
    });
    return this.#queued;
  }

  async #load(): Promise<void> {
    const { files, misnamed, folders } = await scan(this.paths);
    this.#watch?.watch(folders);

    const next = new Map<string, KnownFile>();
    for (const [file, signature] of files) {
      const known = this.#files.get(file);
      next.set(file, known?.signature === signature ? known : await this.#read(file, signature, misnamed.has(file)));
    }
    for (const [file, known] of this.#files) {
      if (!files.has(file) && this.#mayComeBack(known)) next.set(file, known);
    }
    const isSame = ([file, { content }]: [string, KnownFile]): boolean => this.#files.get(file)?.content === content;
    const unchanged = this.#assembled && next.size === this.#files.size && [...next].every(isSame);
    this.#files = next;
    if (!unchanged) await this.#assemble();
  }

  async #read(file: string, signature: string, isMisnamed: boolean): Promise<KnownFile> {
    const known = this.#files.get(file);
    const content = await (isMisnamed
      ? readMisnamedFile(file)
      : readManifestFile(file, this.namespace, known?.content));
    for (const warning of content.warnings.slice(0, MAX_LOGGED_FINDINGS)) {
      this.#log.warn({ file }, formatFinding(warning));
    }
    if (content.errors.length === 0) {
      const isEmptied = known && content.manifests.length === 0 && known.content.manifests.length > 0;
      return isEmptied && this.#mayComeBack(known) ? known : { signature, content, lastGood: content };
    }

    // An empty file has nothing to fall back on: it is what a slow copy leaves first.
    const lastGood = known?.lastGood?.manifests.length ? known.lastGood : undefined;
    const effect = lastGood ? 'the file keeps its last good content' : effectOf(content);
    const errors = content.errors.slice(0, MAX_LOGGED_FINDINGS).map((error) => ({ ...error, effect }));
    for (const error of errors) this.#log.error({ file }, `${formatFinding(error)}; ${effect}`);
    return { signature, content: lastGood ? withNewStandIns(lastGood, content) : content, lastGood, errors };
  }

  #mayComeBack(known: KnownFile): boolean {
    if (known.vanishedAt === undefined) {
      known.vanishedAt = performance.now();
      known.signature = '';
      setTimeout(() => void this.reload(), VANISH_MS + 10).unref();
    }
    return performance.now() - known.vanishedAt < VANISH_MS;
  }

  async #assemble(): Promise<void> {
    const contents = [...this.#files.values()].map(({ content }) => content);
    this.#assembling = true;
    try {
      this.#assembled = await paced(assemble(contents, this.#store, this.namespace, this.#inMemory));
    } finally {
      this.#assembling = false;
    }
    const isSettled = [...this.#files.values()].every(({ vanishedAt }) => vanishedAt === undefined);
    for (const duplicate of isSettled ? this.#assembled.duplicates : []) this.#log.error(formatFinding(duplicate));
    this.#onChange();
  }
}

function effectOf({ isUnknown, standIns }: ManifestFile): string {
  if (isUnknown || standIns.some(({ part }) => part === 'configs')) return 'every request is refused meanwhile';
  return standIns.length > 0 ? 'the requests that it was meant for are refused' : 'this part of the file is left out';
}

/** A route that is new in a broken file has no last good content, and its requests must not reach a broader one. */
function withNewStandIns(lastGood: ManifestFile, { standIns }: ManifestFile): ManifestFile {
  const served = new Set(lastGood.manifests.map(({ part, key }) => placeOf(part, key)));
  const added = standIns.filter(({ part, key }) => part !== 'configs' && !served.has(placeOf(part, key)));
  return added.length > 0 ? { ...lastGood, standIns: added } : lastGood;
}
