// In a cluster: Secrets in the gateway's namespace. They have no owner, so they outlast an uninstall.
import { ACCOUNT_SECRET } from '../api/acme.ts';
import type { Secret } from '../api/snapshot.ts';
import { hasStatus, type ApiClient } from '../sources/kubernetes/client.ts';
import { pathOf, SECRETS } from '../sources/kubernetes/paths.ts';
import { toSecret, type RawObject } from '../sources/objects.ts';
import { messageOf } from '../telemetry/log.ts';
import { mergedEntries, StoreError, Superseded, type CertificateStore, type Stored } from './store.ts';

const LABELS = { 'app.kubernetes.io/managed-by': 'sluice', 'sluice.dev/acme': 'true' };

export class SecretStore implements CertificateStore {
  readonly isWatched = true;
  readonly #client: ApiClient;
  readonly #namespace: string;

  constructor(client: ApiClient, namespace: string) {
    this.#client = client;
    this.#namespace = namespace;
  }

  async read(name: string): Promise<Stored> {
    try {
      return this.#stored(name, await this.#client.call<RawObject>('GET', pathOf(SECRETS, this.#namespace, name)));
    } catch (error) {
      if (hasStatus(error, 404)) return this.#stored(name, undefined);
      throw this.#failure('read', name, error);
    }
  }

  #stored(name: string, raw: RawObject | undefined): Stored {
    const secret: Secret | undefined = raw && toSecret(raw).value;
    return { secret, update: (changes) => this.#write(name, raw, mergedEntries(secret, changes)) };
  }

  async #write(name: string, old: RawObject | undefined, entries: [string, Buffer][]): Promise<Stored> {
    const isAccount = name === ACCOUNT_SECRET;
    const data = {
      // The API server wants both in a TLS Secret, also before there is a certificate.
      ...(!isAccount && { 'tls.crt': '', 'tls.key': '' }),
      ...Object.fromEntries(entries.map(([entry, value]) => [entry, value.toString('base64')])),
    };
    const type = isAccount ? 'Opaque' : 'kubernetes.io/tls';
    const blank = { apiVersion: 'v1', kind: 'Secret', type, metadata: { name, labels: LABELS } };
    // The old object's resourceVersion makes the write fail if another has come first.
    const body = { ...(old ?? blank), data };
    try {
      const path = pathOf(SECRETS, this.#namespace, old && name);
      return this.#stored(name, await this.#client.call<RawObject>(old ? 'PUT' : 'POST', path, { body }));
    } catch (error) {
      throw hasStatus(error, 409) ? new Superseded() : this.#failure('write', name, error);
    }
  }

  #failure(verb: string, name: string, error: unknown): StoreError {
    // A quota or an admission policy refuses with 403 too, and its own words are then the remedy.
    const lacksRole = hasStatus(error, 403) && / cannot \w+ resource /.test(messageOf(error));
    const cause = lacksRole ? "forbidden; set the chart's acme.enabled to true" : messageOf(error);
    return new StoreError(`cannot ${verb} the Secret ${this.#namespace}/${name}: ${cause}`);
  }
}
