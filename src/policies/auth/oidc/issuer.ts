// The gateway's side of OpenID Connect's authorization code flow: discovery, the code's exchange, and the user's claims.
import { createSecretKey } from 'node:crypto';
import type { JSONWebKeySet } from 'jose';
import * as oauth from 'oauth4webapi';
import type { OIDCSpec } from '../../../api/auth.ts';
import { isRecord } from '../../../api/fields.ts';
import { HeaderList } from '../../../http/header-list.ts';
import { RequestBody } from '../../../http/request-body.ts';
import type { Claims } from '../../../routing/cel.ts';
import { scopesOf } from '../../../routing/sign-in.ts';
import type { Backend } from '../../../routing/table.ts';
import { messageOf } from '../../../telemetry/log.ts';
import { fetchWhole, upstreamAt } from '../../../upstream/fetch-whole.ts';
import type { Network } from '../../../upstream/network.ts';
import { keysFromSet, verifyToken, type KeySet } from '../verify-token.ts';

const METADATA_FRESH_MS = 10 * 60_000;
/** However many visitors come, an issuer that is away is asked no more often than this. */
const RETRY_MS = 1000;
const CLOCK_SKEW_SECONDS = 30;
/** These are about the ID token, and say nothing about the user. */
const TOKEN_CLAIMS = ['nonce', 'at_hash', 'c_hash', 's_hash', 'exp', 'iat', 'nbf', 'jti'];

/** What ties a callback to the login that this browser began. */
export interface Challenge {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly redirectURI: string;
}

/** The issuer has not let this user in. */
export class AccessDenied extends Error {}

/** The callback is not the issuer's response to this login. */
export class BadCallback extends Error {}

interface FetchOptions {
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly body?: unknown;
}

export class Issuer {
  readonly #client: oauth.Client;
  readonly #options;
  #metadata: oauth.AuthorizationServer | undefined;
  #discovery: Promise<oauth.AuthorizationServer> | undefined;
  #discoverAgainAt = 0;

  constructor(
    readonly spec: OIDCSpec,
    readonly clientSecret: string,
    readonly backend: Backend,
    readonly network: Network,
  ) {
    this.#client = { client_id: spec.clientID, [oauth.clockTolerance]: CLOCK_SKEW_SECONDS };
    this.#options = {
      [oauth.customFetch]: (url: string, options: FetchOptions) => this.#fetch(url, options),
      [oauth.allowInsecureRequests]: spec.issuer.startsWith('http:'),
    };
  }

  async authorizationURL({ state, nonce, verifier, redirectURI }: Challenge): Promise<string> {
    return this.#endpoint(await this.#discover(), 'authorization_endpoint', {
      response_type: 'code',
      client_id: this.spec.clientID,
      redirect_uri: redirectURI,
      scope: scopesOf(this.spec).join(' '),
      state,
      nonce,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
  }

  /** Undefined if the issuer has no page for signing out. */
  async endSessionURL(): Promise<string | undefined> {
    const metadata = await this.#discover();
    if (metadata.end_session_endpoint === undefined) return undefined;
    return this.#endpoint(metadata, 'end_session_endpoint', { client_id: this.spec.clientID });
  }

  /** Exchanges a callback's code, and gives the ID token's claims with those of userinfo. */
  async claimsFor(callback: URLSearchParams, { state, nonce, verifier, redirectURI }: Challenge): Promise<Claims> {
    const metadata = await this.#discover();
    const client = this.#client;
    const parameters = checkCallback(metadata, client, callback, state);
    const tokens = await during("the code's exchange", async () => {
      const authenticate = clientAuthentication(metadata, this.clientSecret);
      const grant = [parameters, redirectURI, verifier, this.#options] as const;
      const response = await oauth.authorizationCodeGrantRequest(metadata, client, authenticate, ...grant);
      return oauth.processAuthorizationCodeResponse(metadata, client, response, { expectedNonce: nonce });
    });
    const idClaims = oauth.getValidatedIdTokenClaims(tokens) as oauth.IDToken;
    await during("the check of the ID token's signature", () => this.#verify(metadata, tokens.id_token ?? ''));

    const userInfo = await during('the request for userinfo', async () => {
      if (metadata.userinfo_endpoint === undefined) return {};
      const response = await oauth.userInfoRequest(metadata, client, tokens.access_token, this.#options);
      return oauth.processUserInfoResponse(metadata, client, idClaims.sub, response);
    });
    // The signed claims win. Userinfo may give the same ones in another form, such as "true" for true.
    const merged = { ...userInfo, ...idClaims };
    return Object.fromEntries(Object.entries(merged).filter(([name]) => !TOKEN_CLAIMS.includes(name)));
  }

  /** Known metadata is used at once, and refreshed behind the logins. */
  async #discover(): Promise<oauth.AuthorizationServer> {
    if (!this.#discovery || performance.now() > this.#discoverAgainAt) {
      this.#discoverAgainAt = Infinity;
      this.#discovery = during('discovery', () => this.#readMetadata());
      this.#discovery.then(
        (metadata) => {
          this.#metadata = metadata;
          this.#discoverAgainAt = performance.now() + METADATA_FRESH_MS;
        },
        () => (this.#discoverAgainAt = performance.now() + RETRY_MS),
      );
    }
    return this.#metadata ?? this.#discovery;
  }

  async #readMetadata(): Promise<oauth.AuthorizationServer> {
    const issuer = new URL(this.spec.issuer);
    return oauth.processDiscoveryResponse(issuer, await oauth.discoveryRequest(issuer, this.#options));
  }

  /** Logins are rare, so the keys are fetched for each, and a rotation needs no handling. */
  async #verify({ jwks_uri: url }: oauth.AuthorizationServer, idToken: string): Promise<void> {
    const { alg } = JSON.parse(Buffer.from(idToken.split('.')[0] ?? '', 'base64url').toString()) as { alg: string };
    let keys: KeySet = { keys: [createSecretKey(Buffer.from(this.clientSecret))] };
    if (!alg.startsWith('HS')) {
      const response = await this.#fetch(this.#checked(url, 'jwks_uri').href, { method: 'GET', headers: {} });
      if (response.status !== 200) throw new Error(`jwks_uri has answered ${response.status}`);
      keys = await keysFromSet((await response.json()) as JSONWebKeySet);
    }
    const { cause } = await verifyToken(idToken, keys, { clockTolerance: CLOCK_SKEW_SECONDS });
    if (cause !== undefined) throw new Error(cause);
  }

  #endpoint(
    metadata: oauth.AuthorizationServer,
    name: 'authorization_endpoint' | 'end_session_endpoint',
    parameters: Record<string, string>,
  ): string {
    const url = this.#checked(metadata[name], name);
    for (const [key, value] of Object.entries(parameters)) url.searchParams.set(key, value);
    return url.href;
  }

  #checked(url: string | undefined, name: string): URL {
    if (url === undefined || !URL.canParse(url)) throw new Error(`the issuer's metadata has no valid ${name}`);
    const parsed = new URL(url);
    const allowed = ['https:', new URL(this.spec.issuer).protocol];
    if (!allowed.includes(parsed.protocol)) throw new Error(`the issuer's ${name} does not use HTTPS`);
    return parsed;
  }

  async #fetch(address: string, { method, headers, body }: FetchOptions): Promise<Response> {
    const url = new URL(address);
    const response = await fetchWhole(upstreamAt(url, this.backend, this.network), {
      method,
      target: url.pathname + url.search,
      authority: url.host,
      headers: new HeaderList(Object.entries({ ...headers, 'user-agent': 'sluice' }).flat()),
      body: body instanceof URLSearchParams ? RequestBody.of(Buffer.from(body.toString())) : undefined,
    });
    const contentType = response.headers.get('content-type') ?? '';
    const content = response.body.length > 0 ? response.body : undefined;
    return new Response(content, { status: response.status, headers: { 'content-type': contentType } });
  }
}

function checkCallback(
  metadata: oauth.AuthorizationServer,
  client: oauth.Client,
  callback: URLSearchParams,
  state: string,
): URLSearchParams {
  try {
    const parameters = oauth.validateAuthResponse(metadata, client, callback, state);
    if (!parameters.get('code')) throw new Error('it has no code');
    return parameters;
  } catch (error) {
    if (!(error instanceof oauth.AuthorizationResponseError)) throw new BadCallback(`the callback: ${describe(error)}`);
    throw error.error === 'access_denied' ? new AccessDenied(describe(error)) : new Error(describe(error));
  }
}

function clientAuthentication(metadata: oauth.AuthorizationServer, secret: string): oauth.ClientAuth {
  const methods = metadata.token_endpoint_auth_methods_supported;
  if (methods && !methods.includes('client_secret_basic')) return oauth.ClientSecretPost(secret);
  // The library would also escape "-", "_" and ".". That is allowed, but an issuer that decodes nothing refuses it.
  return (_metadata, { client_id: id }, _body, headers) => {
    headers.set('authorization', `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}`);
  };
}

/** Names the step in the error. */
async function during<Result>(step: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw new Error(`${step} has failed: ${describe(error)}`, { cause: error });
  }
}

/** For the log. The library's errors also hold whole responses, tokens included, so only chosen fields are read. */
function describe(error: unknown): string {
  if (error instanceof oauth.ResponseBodyError || error instanceof oauth.AuthorizationResponseError) {
    return `the issuer says ${[error.error, error.error_description].filter(Boolean).join(': ').slice(0, 300)}`;
  }
  const cause: unknown = error instanceof Error ? error.cause : undefined;
  if (cause instanceof Response) return `${messageOf(error)}: status ${cause.status}`;
  if (isRecord(cause) && cause.attribute === 'issuer' && isRecord(cause.body)) {
    return `the issuer calls itself ${JSON.stringify(cause.body.issuer).slice(0, 300)}; write exactly that as issuer`;
  }
  return messageOf(error);
}
