// Where accounts, orders and certificates are kept. Both stores hold Secrets, so that the compiler reads them alike.
import type { Secret } from '../api/snapshot.ts';

export interface Stored {
  /** Undefined if there is none of this name yet. */
  readonly secret: Secret | undefined;
  /** Replaces these entries, and removes those that are undefined. Fails if someone else has written since the read. */
  update(entries: Readonly<Record<string, string | undefined>>): Promise<Stored>;
}

export interface CertificateStore {
  /** Whether a change by someone else reaches the plan without a read. */
  readonly isWatched: boolean;
  /** Reads afresh, and never from a cache. */
  read(name: string): Promise<Stored>;
}

/** The store has failed. Nothing can be ordered then, and not even the failure can be recorded. */
export class StoreError extends Error {}

/** Another replica has written, or leads now. */
export class Superseded extends StoreError {}

export function mergedEntries(
  secret: Secret | undefined,
  changes: Parameters<Stored['update']>[0],
): [string, Buffer][] {
  const entries = new Map(secret?.entries());
  for (const [entry, text] of Object.entries(changes)) {
    if (text === undefined) entries.delete(entry);
    else entries.set(entry, Buffer.from(text));
  }
  return [...entries];
}
