import * as z from 'zod';
import * as f from './fields.ts';

const claimHeader = z.strictObject({
  claim: f.text(256).min(1).describe('The claim. Dots reach into nested objects.'),
  header: f.headerName.describe('The header that carries it upstream.'),
});

const jwt = f.withRules(
  z.strictObject({
    issuer: f.text(2048).optional().describe('The iss that a token must have.'),
    audiences: f.list(f.text(2048), 32).default([]).describe("A token's aud must hold one of these, if any are given."),
    jwksURL: f.httpURL.optional().describe('Where the issuer publishes its keys.'),
    secretRef: f.secretEntryRef('key').optional().describe('A PEM key or certificate, a JWKS or an HMAC secret.'),
    userClaim: f.text(256).min(1).default('sub').describe('The claim that names the user.'),
    claimHeaders: f.list(claimHeader, 32).default([]).describe('Claims to pass upstream as headers.'),
  }),
  f.exactlyOne('jwksURL', 'secretRef'),
);

const oidc = z.strictObject({
  issuer: f.httpURL
    .refine((url) => !/[?#]|\/\.well-known\//.test(url), 'must be the issuer alone, without a query or /.well-known/')
    .describe("The issuer's URL, exactly as its discovery document states it."),
  clientID: f.text(2048).min(1).describe('The id under which the issuer knows this client.'),
  clientSecretRef: f.secretEntryRef('key').describe("The client's secret. The key of the sessions is derived from it."),
  scopes: f
    .list(f.text(256).regex(/^[!#-[\]-~]+$/, 'must be one scope, without spaces'), 32)
    .default(['openid', 'profile', 'email'])
    .describe('The scopes to ask for. openid is always among them.'),
  userClaim: jwt.shape.userClaim,
  claimHeaders: jwt.shape.claimHeaders,
  caSecretRef: f.secretEntryRef('ca.crt').optional().describe("The authority of the issuer's certificate."),
  sessionLifetime: f.positiveDuration.prefault('8h').describe('How long a session lasts after signing in.'),
});

const apiKey = z.strictObject({
  secretRef: f.secretRef.describe("Each entry of this Secret is a user's name and that user's key."),
  header: f.headerName.default('X-API-Key').describe('The header that holds the key. It is not passed upstream.'),
});

const basic = z.strictObject({
  secretRef: f.secretRef.describe('A Secret with htpasswd lines under users or auth.'),
  realm: f.headerValue.default('sluice').describe('The realm that browsers show.'),
});

const forward = z.strictObject({
  url: f.httpURL.describe('Asked about each request. A 2xx response admits it; any other goes to the client.'),
  responseHeaders: f
    .list(f.headerName, 32)
    .default([])
    .describe('Headers of the admitting response to pass upstream. The first names the user.'),
  method: f.method.optional().describe('The method of the call to that service; GET if not set.'),
  signInURL: f
    .text(2048)
    .regex(/^(https?:\/\/|\{scheme\}:\/\/|\/)\S*$/, 'must start with http://, https://, {scheme}:// or /')
    .optional()
    .describe('Where a 401 sends the client, with the requested URL in the parameter rd. A template.'),
  refusals: z
    .enum(['Pass', 'Strict'])
    .optional()
    .describe('Pass, the default, gives the client any refusal. Strict turns all but 401 and 403 into 500.'),
});

export const AUTH_METHODS = ['jwt', 'oidc', 'apiKey', 'basic', 'forward'];

export const auth = f.withRules(
  z.strictObject({
    jwt: jwt.optional().describe('Require a signed bearer token.'),
    oidc: oidc.optional().describe('Sign browsers in by OpenID Connect.'),
    apiKey: apiKey.optional().describe('Require a key in a header.'),
    basic: basic.optional().describe('Require a user name and password.'),
    forward: forward.optional().describe('Let another service decide.'),
    require: f.expression.min(1).optional().describe('CEL over the claims of jwt or oidc. False or an error is 403.'),
    userHeader: f.headerName.optional().describe("Carries the user's name upstream. A client's own is dropped."),
  }),
  f.atMostOne(...AUTH_METHODS),
  f.needs('require', 'jwt', 'oidc'),
);

export type AuthSpec = z.output<typeof auth>;
export type OIDCSpec = z.output<typeof oidc>;
