// With --from: one JSON file for each Secret, in the folder acme of --state-dir. Only the gateway's user can read them.
import { mkdir, open, readdir, readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { Secret } from '../api/snapshot.ts';
import { messageOf } from '../telemetry/log.ts';
import { mergedEntries, StoreError, type CertificateStore, type Stored } from './store.ts';

const fileSchema = z.record(z.string(), z.string());

export class FileStore implements CertificateStore {
  readonly isWatched = false;
  readonly #folder: string;
  readonly #namespace: string;
  readonly #onChange: (secrets: ReadonlyMap<string, Secret>) => void;
  #secrets: ReadonlyMap<string, Secret> = new Map();

  /** `onChange` gets all Secrets, by name. */
  constructor(stateDir: string, namespace: string, onChange: (secrets: ReadonlyMap<string, Secret>) => void) {
    this.#folder = join(stateDir, 'acme');
    this.#namespace = namespace;
    this.#onChange = onChange;
  }

  /** Makes the folder if need be, and reads all that is in it. */
  async load(): Promise<void> {
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      const files = (await readdir(this.#folder)).filter((file) => file.endsWith('.json'));
      for (const file of files) await this.read(file.slice(0, -'.json'.length));
    } catch (error) {
      throw new Error(`cannot use --state-dir: ${messageOf(error)}`, { cause: error });
    }
  }

  async read(name: string): Promise<Stored> {
    const text = await readFile(this.#pathOf(name), 'utf8').catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw new StoreError(messageOf(error));
    });
    return this.#stored(name, typeof text === 'string' ? entriesIn(text) : undefined);
  }

  #stored(name: string, entries: [string, Buffer][] | undefined): Stored {
    const secret = entries && new Secret(this.#namespace, name, entries);
    const known = this.#secrets.get(name);
    if (secret && known ? !secret.hasSameEntries(known) : secret !== known) {
      const secrets = new Map(this.#secrets);
      if (secret) secrets.set(name, secret);
      else secrets.delete(name);
      this.#onChange((this.#secrets = secrets));
    }
    return { secret, update: (changes) => this.#write(name, mergedEntries(secret, changes)) };
  }

  /** A power cut leaves the old file or the new one, and never a part of either. */
  async #write(name: string, entries: [string, Buffer][]): Promise<Stored> {
    const path = this.#pathOf(name);
    const content = Object.fromEntries(entries.map(([entry, value]) => [entry, value.toString()]));
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      const file = await open(`${path}.partial`, 'w', 0o600);
      try {
        await file.writeFile(`${JSON.stringify(content, null, 2)}\n`);
        await file.sync();
      } finally {
        await file.close();
      }
      await rename(`${path}.partial`, path);
    } catch (error) {
      throw new StoreError(`cannot write to --state-dir: ${messageOf(error)}`);
    }
    return this.#stored(name, entries);
  }

  #pathOf(name: string): string {
    return join(this.#folder, `${name}.json`);
  }
}

/** A damaged file has no entries. It is then reported, and not overwritten. */
function entriesIn(text: string): [string, Buffer][] {
  try {
    const content = fileSchema.parse(JSON.parse(text.replace(/^\uFEFF/, '')));
    return Object.entries(content).map(([entry, value]) => [entry, Buffer.from(value)]);
  } catch {
    return [];
  }
}
