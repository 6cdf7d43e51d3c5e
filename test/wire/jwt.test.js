import { keysFromSet, verifyToken } from '../../src/policies/auth/verify-token.ts';
import { startGateway } from '../support/gateway.js';
import { startBackend } from '../support/http.js';
import { routeTo, secret } from '../support/resources.js';
import { bearer, createSigner, hmacToken, inSeconds, unsignedToken } from '../support/tokens.js';
import { eventually } from '../support/wait.js';

const HMAC = 'a shared secret that is long enough';
const [rsa, ec, ed, stranger] = ['RS256', 'ES256', 'EdDSA', 'ES256'].map((alg) => createSigner(alg));
const CLAIMS = { sub: 'ada', iss: 'https://id.test', aud: ['other', 'shop'] };

/** What a Secret may hold, and who signs for it. */
const KEYS = {
  rsa: [rsa.pem, rsa],
  ec: [ec.pem, ec],
  ed: [ed.pem, ed],
  windows: [`\ufeff${ec.pem.replaceAll('\n', '\r\n')}`, ec],
  'old-mac': [ec.pem.replaceAll('\n', '\r'), ec],
  'two-pems': [rsa.pem + ec.pem, ec],
  'bare-base64': [rsa.der.toString('base64'), rsa],
  'encoded-twice': [Buffer.from(rsa.pem).toString('base64'), rsa],
  jwks: [JSON.stringify({ keys: [rsa.jwk, createSigner().jwk, ec.jwk] }), ec],
  jwk: [JSON.stringify(ed.jwk), ed],
};
const UNUSABLE = {
  'broken-pem': rsa.pem.slice(0, 100),
  'key-list': JSON.stringify([ec.jwk]),
  'secret-jwk': JSON.stringify({ keys: [{ kty: 'oct', k: 'AAAA' }] }),
  ssh: 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAA',
  url: 'https://id.test/keys',
  empty: '\n',
};

let backend, gateway;
const statusOf = async (path, token, to = gateway) => (await to.send(path, { headers: bearer(token) })).status;

beforeAll(async () => {
  backend = await startBackend();
  const claimHeaders = [
    { claim: 'email', header: 'X-Email' },
    { claim: 'realm.roles', header: 'X-Roles' },
  ];
  const guarded = (name, key, more) => {
    const jwt = { issuer: CLAIMS.iss, audiences: ['shop'], secretRef: { name }, claimHeaders, ...more };
    return [secret(name, { key }), routeTo(name, backend, { auth: { jwt, userHeader: 'X-Auth-Id' } })];
  };
  const guardedByBytes = (name, bytes) => {
    const [text, app] = guarded(name, '');
    return [{ ...text, stringData: undefined, data: { key: bytes.toString('base64') } }, app];
  };
  gateway = await startGateway([
    ...Object.entries(KEYS).map(([name, [key]]) => guarded(name, key)),
    ...Object.entries(UNUSABLE).map(([name, key]) => guarded(name, key)),
    guardedByBytes('der', ec.der),
    guardedByBytes('blank', Buffer.from('\ufeff\r\n', 'utf16le')),
    guarded('hmac', `${HMAC}\n`),
    guarded('billing', ec.pem, { audiences: ['billing'] }),
  ]);
});

describe.each(Object.entries(KEYS))('a public key as %s', (name, [key, signer]) => {
  test('admits its own tokens, and no others', async () => {
    expect(await statusOf(`/${name}`, signer.token(CLAIMS))).toBe(200);
    expect(await statusOf(`/${name}`, stranger.token(CLAIMS))).toBe(401);
  });

  test('is never taken for an HMAC secret', async () => {
    for (const text of [key, key.trim()]) expect(await statusOf(`/${name}`, hmacToken(text, CLAIMS))).toBe(401);
  });
});

test('a public key as DER is never taken for an HMAC secret', async () => {
  expect(await statusOf('/der', hmacToken(ec.der, CLAIMS))).toBe(401);
  expect(await statusOf('/der', ec.token(CLAIMS))).toBe(200);
});

test.each(Object.entries(UNUSABLE))('a Secret with %s closes its route', async (name, key) => {
  expect((await gateway.send(`/${name}`, { headers: bearer(hmacToken(key, CLAIMS)) })).json.reason).toBe(
    'InvalidRoute',
  );
});

test.each([
  [ec.token({ ...CLAIMS, iss: 'https://other.test' }), /unexpected "iss" claim/],
  [ec.token({ ...CLAIMS, exp: inSeconds(-1) }), /expired|"exp" claim/],
  [stranger.token(CLAIMS), /signature verification failed/],
])('the log says why a token was refused, and the client is not told: %#', async (token, cause) => {
  const { json } = await gateway.send('/two-pems', { headers: bearer(token) });
  expect(json.message).toBe('The token is not valid.');
  expect((await gateway.logged(({ requestId }) => requestId === json.requestId)).cause).toMatch(cause);
});

test('a blank file that PowerShell has written is no HMAC secret', async () => {
  expect(await statusOf('/blank', hmacToken('', CLAIMS))).toBe(500);
});

test('an HMAC secret counts with or without its final newline', async () => {
  for (const key of [HMAC, `${HMAC}\n`]) expect(await statusOf('/hmac', hmacToken(key, CLAIMS))).toBe(200);
  for (const token of [hmacToken('other', CLAIMS), ec.token(CLAIMS)]) expect(await statusOf('/hmac', token)).toBe(401);
});

test.each([
  ['no signature', unsignedToken(CLAIMS)],
  ['its own key in the header', stranger.token(CLAIMS, { jwk: stranger.jwk })],
  ['an expiry in the past', ec.token({ ...CLAIMS, exp: inSeconds(-2) })],
  ['a start in the future', ec.token({ ...CLAIMS, nbf: inSeconds(600) })],
  ['another issuer', ec.token({ ...CLAIMS, iss: 'https://other.test' })],
  ['another audience', ec.token({ ...CLAIMS, aud: 'other' })],
  ['no audience', ec.token({ ...CLAIMS, aud: undefined })],
  ['no structure', 'abc'],
])('a token with %s is refused', async (_, token) => {
  const { status, headers } = await gateway.send('/ec', { headers: bearer(token) });
  expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer error="invalid_token"']);
});

test('a remembered token still expires, and opens no route with other rules', async () => {
  const token = ec.token({ ...CLAIMS, exp: inSeconds(2) });
  expect([await statusOf('/ec', token), await statusOf('/billing', token)]).toEqual([200, 401]);
  await eventually(async () => (await statusOf('/ec', token)) === 401, { interval: 200 });
});

test("claims go upstream as text, and a missing one lets no client's header stand in", async () => {
  const token = ec.token({ ...CLAIMS, sub: 'zoë\r\nX-Admin: 1', realm: { roles: ['a', 'b'] } });
  const { headers } = (await gateway.send('/ec', { headers: { ...bearer(token), 'X-Email': 'a@shop.test' } })).json;
  expect(Buffer.from(headers['x-auth-id'], 'latin1').toString()).toBe('zoë%0D%0AX-Admin: 1');
  expect(headers['x-roles']).toBe('a,b');
  for (const name of ['x-email', 'x-admin', 'authorization']) expect(headers).not.toHaveProperty(name);
});

describe('keys from a URL', () => {
  const [first, second] = [createSigner('ES256', 'first'), createSigner('ES256', 'second')];
  const publish = (signer) => (_, response) => response.end(JSON.stringify({ keys: [signer.jwk] }));
  const start = ({ url }) =>
    startGateway(['a', 'b'].map((name) => routeTo(name, backend, { auth: { jwt: { jwksURL: `${url}/keys?p=1` } } })));

  test('are fetched once for all routes, at a bounded rate, and followed through rotation', async () => {
    const issuer = await startBackend(publish(first));
    const own = await start(issuer);
    const startedAt = Date.now();
    const statuses = await Promise.all(['/a', '/b', '/a'].map((path) => statusOf(path, first.token({}), own)));
    expect([statuses, issuer.requests.map(({ url }) => url)]).toEqual([[200, 200, 200], ['/keys?p=1']]);
    const old = first.token({ sub: 'ada' });
    expect(await statusOf('/a', old, own)).toBe(200);
    for (let index = 0; index < 30; index++) {
      expect(await statusOf('/a', stranger.token({}, { kid: `unknown-${index}` }), own)).toBe(401);
    }

    issuer.handler = publish(second);
    await eventually(async () => (await statusOf('/a', second.token({}), own)) === 200, { interval: 100 });
    expect(await statusOf('/a', old, own)).toBe(401);
    expect(issuer.requests.length).toBeLessThanOrEqual(1 + (Date.now() - startedAt) / 5000);
  });

  test('are not fetched again for a token whose algorithm no published key can have', async () => {
    const keys = await keysFromSet({ keys: [first.jwk] });
    const tokens = [unsignedToken({}), hmacToken(HMAC, {}), second.token({})];
    const results = await Promise.all(tokens.map((token) => verifyToken(token, keys, {})));
    expect(results.map(({ mayNeedOtherKeys }) => mayNeedOtherKeys)).toEqual([false, false, true]);
  });

  test('close the route until the issuer answers, and stay when it goes away', async () => {
    const issuer = await startBackend((_, response) => response.end());
    const own = await start(issuer);
    expect(await statusOf('/a', first.token({}), own)).toBe(502);
    await own.logged(/cannot fetch a JWKS: the answer is not JSON/);

    // A file that was saved on Windows, and is served as it is.
    issuer.handler = (_, response) => response.end(`\ufeff${JSON.stringify({ keys: [first.jwk] })}\r\n`);
    await eventually(async () => (await statusOf('/a', first.token({}), own)) === 200, { interval: 100 });
    await issuer.stop();
    expect(await statusOf('/b', first.token({ sub: 'new' }), own)).toBe(200);
  });
});
