// Speaks ACME (RFC 8555) with one authority, as one account. It also knows profiles and renewal information (RFC 9773).
import { createHash, createPublicKey, sign, type KeyObject } from 'node:crypto';
import * as z from 'zod';
import type { Authority } from '../compile/acme/plan.ts';
import { AcmeError, ask, AuthorityAway, checked, jsonIn, type Reply } from './acme-http.ts';

const MAX_NONCE_RETRIES = 20;

const directorySchema = z.object({
  newNonce: z.string(),
  newAccount: z.string(),
  newOrder: z.string(),
  renewalInfo: z.string().optional(),
  meta: z
    .object({ externalAccountRequired: z.boolean().optional(), profiles: z.record(z.string(), z.unknown()).nullish() })
    .optional(),
});
const accountSchema = z.object({ contact: z.array(z.string()).nullish() });
const orderSchema = z.object({
  status: z.string(),
  authorizations: z.array(z.string()).max(16),
  finalize: z.string(),
  certificate: z.string().optional(),
  error: z.unknown().optional(),
});
const challengeSchema = z.object({
  type: z.string(),
  url: z.string(),
  status: z.string(),
  token: z.string().optional(),
  error: z.unknown().optional(),
});
const authorizationSchema = z.object({ status: z.string(), challenges: z.array(challengeSchema).nullish() });
const renewalSchema = z.object({ suggestedWindow: z.object({ start: z.string(), end: z.string() }) });

type Directory = z.output<typeof directorySchema>;
/** How long the authority wants to be left alone before it is asked about this again. */
type Polled<Value> = Value & { readonly retryAfterMs: number };
export type Order = Polled<z.output<typeof orderSchema>>;
export type Challenge = z.output<typeof challengeSchema>;
export type Authorization = Polled<z.output<typeof authorizationSchema>>;
export type RenewalWindow = Polled<{ readonly start: number; readonly end: number }>;

function parsed<Schema extends z.ZodObject>(schema: Schema, reply: Reply, what: string): Polled<z.output<Schema>> {
  const { data } = schema.safeParse(jsonIn(checked(reply)));
  if (!data) throw new AuthorityAway(`the authority's response is not an ACME ${what}; check acme.directoryURL`);
  return { ...data, retryAfterMs: reply.retryAfterMs };
}

function encoded(value: unknown): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

async function readDirectory({ directoryURL, ca }: Authority): Promise<Directory> {
  return parsed(directorySchema, await ask(directoryURL, { method: 'GET', ca }), 'directory');
}

/** When the authority would like a certificate renewed. Undefined if it does not say. This needs no account. */
export async function askRenewalWindow(authority: Authority, renewalId: string): Promise<RenewalWindow | undefined> {
  const { renewalInfo } = await readDirectory(authority);
  if (renewalInfo === undefined) return undefined;
  const reply = await ask(`${renewalInfo.replace(/\/$/, '')}/${renewalId}`, { method: 'GET', ca: authority.ca });
  const { suggestedWindow, retryAfterMs } = parsed(renewalSchema, reply, 'renewal window');
  const [start, end] = [Date.parse(suggestedWindow.start), Date.parse(suggestedWindow.end)];
  return start < end ? { start, end, retryAfterMs } : undefined;
}

/** Made for one order. So it holds no directory, account or nonce that has gone out of date. */
export class AcmeClient {
  readonly #authority: Authority;
  readonly #directory: Directory;
  readonly #key: KeyObject;
  /** The members are in the order that a thumbprint needs (RFC 7638). */
  readonly #jwk: object;
  #accountURL: string | undefined;
  #nonce: string | undefined;

  private constructor(authority: Authority, directory: Directory, key: KeyObject) {
    const { crv, kty, x, y } = createPublicKey(key).export({ format: 'jwk' });
    this.#authority = authority;
    this.#directory = directory;
    this.#key = key;
    this.#jwk = { crv, kty, x, y };
  }

  /** Finds the account of this key, or makes it. */
  static async signIn(authority: Authority, key: KeyObject): Promise<AcmeClient> {
    const directory = await readDirectory(authority);
    const { externalAccountRequired, profiles } = directory.meta ?? {};
    if (externalAccountRequired)
      throw new Error('the authority needs an external account, which Sluice does not support');
    const offered = Object.keys(profiles ?? {});
    if (authority.profile !== undefined && !offered.includes(authority.profile)) {
      throw new Error(`the authority has no profile ${authority.profile}; it has ${offered.join(', ') || 'none'}`);
    }
    const client = new AcmeClient(authority, directory, key);
    await client.#openAccount();
    return client;
  }

  /** What the gateway must answer to an HTTP-01 challenge. */
  responseTo(token: string): string {
    return `${token}.${createHash('sha256').update(JSON.stringify(this.#jwk)).digest('base64url')}`;
  }

  /** `replaces` names the certificate that is being renewed, which exempts the order from some limits. */
  async newOrder(host: string, replaces: string | undefined): Promise<{ url: string; order: Order }> {
    const { newOrder, renewalInfo } = this.#directory;
    const payload = { identifiers: [{ type: 'dns', value: host }], profile: this.#authority.profile };
    const namesOld = replaces !== undefined && renewalInfo !== undefined;
    let reply = await this.#post(newOrder, namesOld ? { ...payload, replaces } : payload);
    // Authorities refuse `replaces` in many ways, as when an earlier order has named it, or the account is new.
    const isRefused = reply.status >= 400 && reply.status !== 429 && reply.retryAfterMs === 0;
    if (namesOld && isRefused) reply = await this.#post(newOrder, payload);
    return { order: parsed(orderSchema, reply, 'order'), url: locationOf(reply) };
  }

  async order(url: string): Promise<Order> {
    return parsed(orderSchema, await this.#post(url), 'order');
  }

  async authorization(url: string): Promise<Authorization> {
    return parsed(authorizationSchema, await this.#post(url), 'authorization');
  }

  /** Tells the authority that it may come and look. */
  async accept(challengeURL: string): Promise<void> {
    checked(await this.#post(challengeURL, {}));
  }

  async finalize({ finalize }: Order, csr: Buffer): Promise<Order> {
    return parsed(orderSchema, await this.#post(finalize, { csr: csr.toString('base64url') }), 'order');
  }

  /** The chain, as PEM. */
  async download(certificateURL: string): Promise<string> {
    return checked(await this.#post(certificateURL)).text;
  }

  async #openAccount(): Promise<void> {
    const { email } = this.#authority;
    const contact = email === undefined ? undefined : [`mailto:${email}`];
    const reply = await this.#post(this.#directory.newAccount, { termsOfServiceAgreed: true, contact });
    const account = parsed(accountSchema, reply, 'account');
    this.#accountURL = locationOf(reply);
    // An account that exists keeps its old contact. No certificate should depend on changing it, so the reply is not checked.
    const isOutdated = reply.status === 200 && contact && account.contact?.join() !== contact.join();
    if (isOutdated) await this.#post(this.#accountURL, { contact });
  }

  /** Without a payload it reads the resource. A refused nonce is no failure: the refusal brings a new one. */
  async #post(url: string, payload?: object): Promise<Reply> {
    const { ca } = this.#authority;
    for (let retries = 0; ; retries++) {
      const nonce = this.#nonce ?? nonceIn(checked(await ask(this.#directory.newNonce, { method: 'HEAD', ca })));
      this.#nonce = undefined;
      const reply = await ask(url, { method: 'POST', body: this.#signed(url, nonce, payload), ca });
      this.#nonce = nonceIn(reply);
      const isBadNonce = reply.status === 400 && new AcmeError(jsonIn(reply)).type === 'badNonce';
      if (!isBadNonce || retries === MAX_NONCE_RETRIES) return reply;
    }
  }

  #signed(url: string, nonce: string | undefined, payload: object | undefined): string {
    const signer = this.#accountURL === undefined ? { jwk: this.#jwk } : { kid: this.#accountURL };
    const header = encoded({ alg: 'ES256', nonce, url, ...signer });
    const content = payload === undefined ? '' : encoded(payload);
    const signature = sign('sha256', Buffer.from(`${header}.${content}`), {
      key: this.#key,
      dsaEncoding: 'ieee-p1363',
    });
    return JSON.stringify({ protected: header, payload: content, signature: signature.toString('base64url') });
  }
}

function nonceIn({ headers }: Reply): string | undefined {
  return headers['replay-nonce']?.toString();
}

function locationOf({ headers: { location } }: Reply): string {
  if (location === undefined) throw new AuthorityAway("the authority's response has no Location");
  return location;
}
