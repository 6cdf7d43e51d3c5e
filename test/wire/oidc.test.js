import { randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createAuthority } from '../support/certificates.js';
import { scratchFolder, startGateway } from '../support/gateway.js';
import { startBackend } from '../support/http.js';
import { connectHttp2, sendHttp2 } from '../support/http2.js';
import { createVisitor, startIssuer } from '../support/issuer.js';
import { CLIENT, mintSession, oidcAt } from '../support/oidc.js';
import { route, secret, service, slice } from '../support/resources.js';
import { createSigner, hmacToken, unsignedToken } from '../support/tokens.js';
import { eventually } from '../support/wait.js';

const authority = createAuthority();
const SECRETS = [secret('client', { key: `${CLIENT.secret}\n` }), secret('authority', { 'ca.crt': authority.cert })];
const HOSTS = ['wiki.test', 'other.test'];
let backend, issuer, gateways;

const trusting = (at, more) => oidcAt(at.url, { caSecretRef: { name: 'authority' }, ...more });
const guarded = (name, auth, path = `/${name}/**`) =>
  route(name, { match: { hosts: HOSTS, path }, backends: [{ url: backend.url }], sensitiveHeaders: [], auth });
const causeOf = async ({ headers }, among = gateways) => {
  const isIt = ({ requestId }) => requestId === headers['x-request-id'];
  return (await eventually(() => among.flatMap(({ logs }) => logs).find(isIt) ?? false)).cause;
};

describe('two replicas with one issuer', () => {
  beforeAll(async () => {
    [backend, issuer] = [await startBackend(), await startIssuer(authority)];
    const claimHeaders = [
      { claim: 'email', header: 'X-Email' },
      { claim: 'groups', header: 'X-Groups' },
    ];
    const manifests = [
      ...SECRETS,
      guarded('wiki', { oidc: trusting(issuer, { claimHeaders }), userHeader: 'X-User' }),
      // This one drops Cookie and Set-Cookie, as routes do by default.
      route('admin', {
        match: { hosts: HOSTS, path: '/admin/**' },
        backends: [{ url: backend.url }],
        auth: { oidc: trusting(issuer), require: '"admins" in claims.groups' },
      }),
      guarded('verified', {
        oidc: trusting(issuer),
        require: 'claims.email_verified && claims.email.endsWith("@wiki.test")',
      }),
      guarded('brief', { oidc: trusting(issuer, { sessionLifetime: '5m' }) }),
      guarded('scoped', { oidc: trusting(issuer, { scopes: ['groups'] }) }),
      guarded('public', {}),
      guarded('slashes', { oidc: trusting(issuer) }, '/evil.test/**'),
      route('elsewhere', { match: { hosts: ['plain.test'], path: '/**' }, respond: { body: 'no sign-in here' } }),
    ];
    gateways = await Promise.all([startGateway(manifests), startGateway(manifests)]);
  });

  const session = (more) => mintSession({ issuer: issuer.url, host: 'wiki.test', claims: { sub: 'ada' }, ...more });
  const statusWith = async (Cookie, path = '/wiki/') =>
    (await createVisitor(gateways).open(path, { headers: { Cookie } })).status;

  test('a visitor signs in, returns to the first page, and is known to the backend by both', async () => {
    const visitor = createVisitor(gateways);
    const { status, headers } = await visitor.open('/wiki/a%20b?x=1&y=%2F');
    expect([status, headers['cache-control']]).toEqual([302, 'no-store']);
    expect(Object.fromEntries(new URL(headers.location).searchParams)).toEqual({
      tenant: '1',
      response_type: 'code',
      client_id: CLIENT.id,
      redirect_uri: 'http://wiki.test/.sluice/oidc/callback',
      scope: 'openid profile email',
      state: expect.stringMatching(/.{22}/),
      nonce: expect.stringMatching(/.{22}/),
      code_challenge: expect.any(String),
      code_challenge_method: 'S256',
    });

    const userInfo = { email: 'äda@wiki.test', groups: ['a', 'b'] };
    const back = await visitor.open(issuer.approve(headers.location, { userInfo }));
    expect(back.headers.location).toBe('http://wiki.test/wiki/a%20b?x=1&y=%2F');
    expect(back.headers['set-cookie'][0]).toMatch(/; Max-Age=28800; Path=\/; Secure; HttpOnly; SameSite=Lax$/);
    expect(visitor.cookies.size).toBe(1);

    for (let replica = 0; replica < 2; replica++) {
      const { json } = await visitor.open('/wiki/', { headers: { 'X-User': 'root', X_Email: 'root@wiki.test' } });
      const email = Buffer.from(userInfo.email).toString('latin1');
      expect(json.headers).toMatchObject({ 'x-user': 'ada', 'x-email': email, 'x-groups': 'a,b' });
      expect(json.headers.x_email).toBeUndefined();
    }
  });

  test.each(['/wiki/', '/public/'])(
    "the gateway's cookies do not reach the backend of %s, and others do",
    async (path) => {
      const cookieAt = async (Cookie) =>
        (await createVisitor(gateways).open(path, { headers: { Cookie } })).json.headers.cookie;
      expect(await cookieAt(`a=1; ${session()}; __Host-sluice-login-x=1.y; b=2`)).toBe('a=1; b=2');
      expect(await cookieAt(session())).toBeUndefined();
    },
  );

  test.each([
    [302, { 'Sec-Fetch-Mode': 'navigate', Accept: '*/*' }, 'GET'],
    [401, { 'Sec-Fetch-Mode': 'cors' }, 'GET'],
    [401, { 'Sec-Fetch-Mode': 'no-cors' }, 'GET'],
    [401, { Accept: '*/*' }, 'GET'],
    [401, { 'X-Requested-With': 'XMLHttpRequest' }, 'GET'],
    [
      401,
      { Connection: 'Upgrade', Upgrade: 'websocket', 'Sec-WebSocket-Key': 'a2V5', 'Sec-WebSocket-Version': 13 },
      'GET',
    ],
    [401, { 'Sec-Fetch-Mode': 'navigate' }, 'POST'],
  ])('a stranger gets %i for %j on a %s', async (status, headers, method) => {
    expect((await createVisitor(gateways).open('/wiki/', { headers, method })).status).toBe(status);
  });

  test.each([
    ['is damaged', () => session().replace(/.{8}$/, 'AAAAAAAA')],
    ['is cut short', () => session().slice(0, 50)],
    ['is empty', () => session().replace(/=.*/, '=')],
    ["is another host's", () => session({ host: 'other.test' })],
    ['was sealed with another secret', () => session({ client: { ...CLIENT, secret: 'old' } })],
    ['is over', () => session({ signedInAt: Date.now() - 8 * 3600_000 - 1 })],
  ])('a session that %s starts a login', async (_, cookie) => {
    expect([await statusWith(session()), await statusWith(cookie())]).toEqual([200, 302]);
  });

  test('each route applies its own lifetime, scopes and requirement, and a refused user is not sent round', async () => {
    const older = session({ signedInAt: Date.now() - 600_000 });
    const statuses = ['/wiki/', '/brief/', '/scoped/', '/admin/'].map((path) => statusWith(older, path));
    expect(await Promise.all(statuses)).toEqual([200, 302, 302, 403]);
    expect(await statusWith(session({ claims: { sub: 'ada', groups: ['admins'] } }), '/admin/')).toBe(200);
  });

  test("a login at a route with a short lifetime does not make the browser forget the other routes' session", async () => {
    const { headers } = await createVisitor(gateways).signIn(issuer, '/brief/');
    expect(headers['set-cookie'][0]).toContain('Max-Age=28800');
  });

  test('the callback finds the route that began the login', async () => {
    const visitor = createVisitor(gateways);
    await visitor.signIn(issuer, '/scoped/');
    expect([(await visitor.open('/scoped/')).status, (await visitor.open('/wiki/')).status]).toEqual([200, 302]);
  });

  test('a first path that looks like another host stays on this one', async () => {
    const { headers } = await createVisitor(gateways).signIn(issuer, '//evil.test/a');
    expect(new URL(headers.location, 'http://wiki.test').host).toBe('wiki.test');
  });

  test('a user with 150 groups fits, and a smaller session leaves no part behind', async () => {
    const groups = [...Array.from({ length: 149 }, () => `team-${randomUUID()}-${randomUUID()}`), 'admins'];
    const visitor = createVisitor(gateways);
    const otherTab = await visitor.open('/wiki/');
    await visitor.signIn(issuer, '/admin/', { userInfo: { groups } });
    expect((await visitor.open('/admin/')).status).toBe(200);
    expect(visitor.cookies.size).toBeGreaterThan(2);

    await visitor.open(issuer.approve(otherTab.headers.location));
    expect([visitor.cookies.size, (await visitor.open('/admin/')).status]).toEqual([1, 403]);
  });

  test('over HTTP/2, a session of some 25 KB is set, and read from one field for each cookie', async () => {
    const connection = connectHttp2(gateways[0].port);
    const open = (path, cookie) =>
      sendHttp2(connection, path, { headers: { ':authority': 'wiki.test', accept: 'text/html', cookie } });
    const pairsIn = ({ headers }) =>
      headers['set-cookie'].filter((line) => !line.includes('Max-Age=0')).map((line) => line.split(';')[0]);

    const begun = await open('/wiki/');
    const userInfo = { photo: randomBytes(18_000).toString('base64') };
    const parts = pairsIn(await open(issuer.approve(begun.headers.location, { userInfo }), pairsIn(begun)));
    const { json } = await open('/wiki/', [...parts, 'a=1']);
    expect([parts.length, json.headers['x-user'], json.headers.cookie]).toEqual([7, 'ada', 'a=1']);
  });

  test('a long first URL survives, and abandoned logins do not pile up', async () => {
    const visitor = createVisitor(gateways);
    for (let tab = 0; tab < 60; tab++) await visitor.open('/wiki/');
    expect([...visitor.cookies].flat().join('').length).toBeLessThan(9000);
    const path = `/wiki/?panes=${randomBytes(4500).toString('base64url')}`;
    expect((await visitor.signIn(issuer, path)).headers.location).toBe(`http://wiki.test${path}`);
  });

  test.each([
    ['another nonce', { idClaims: { nonce: 'other' } }, /nonce/],
    ['another audience', { idClaims: { aud: 'other' } }, /aud/],
    ['another issuer', { idClaims: { iss: 'https://other.test' } }, /iss/],
    ['an expired token', { idClaims: { exp: 1 } }, /exp/],
    ['a stranger as signer', { sign: createSigner('ES256', 'one').token }, /signature/],
    ['no signature', { sign: unsignedToken }, /signature/],
    ['a wrong HMAC', { sign: (claims) => hmacToken('guess', claims) }, /signature/],
    ["another user's userinfo", { userInfo: { sub: 'eve' } }, /userinfo.*sub/],
    ['claims too large for cookies', { userInfo: { photo: randomBytes(30_000).toString('base64') } }, /too large/],
  ])('a login with %s gives no session, and the log says why', async (_, grant, cause) => {
    const visitor = createVisitor(gateways);
    const response = await visitor.signIn(issuer, '/wiki/', grant);
    expect([response.status, visitor.cookies.size]).toEqual([502, 0]);
    expect(await causeOf(response)).toMatch(cause);
  });

  test("userinfo adds to the ID token's claims, and replaces none", async () => {
    const visitor = createVisitor(gateways);
    // Amazon Cognito's userinfo has email_verified as text, and its ID token as a boolean.
    const idClaims = { email_verified: true, groups: ['staff'] };
    const userInfo = { email_verified: 'true', email: 'ada@wiki.test', groups: null };
    await visitor.signIn(issuer, '/verified/', { idClaims, userInfo });
    expect((await visitor.open('/verified/')).status).toBe(200);
    expect((await visitor.open('/wiki/')).json.headers['x-groups']).toBe('staff');
  });

  test("an ID token may be signed with the client's secret", async () => {
    const sign = (claims) => hmacToken(CLIENT.secret, claims);
    expect((await createVisitor(gateways).signIn(issuer, '/wiki/', { sign })).status).toBe(302);
  });

  test("a callback is refused in another browser, a second time, and with the issuer's refusal", async () => {
    const [ada, eve] = [createVisitor(gateways), createVisitor(gateways)];
    const callback = issuer.approve((await ada.open('/wiki/')).headers.location);
    await eve.open('/wiki/');
    const statuses = [];
    for (const visitor of [eve, ada, ada]) statuses.push((await visitor.open(callback)).status);
    expect(statuses).toEqual([400, 302, 400]);
    expect((await eve.open('/.sluice/oidc/callback')).status).toBe(400);

    const denied = issuer
      .approve((await eve.open('/wiki/')).headers.location)
      .replace(/code=[^&]*/, 'error=access_denied');
    expect((await eve.open(denied)).status).toBe(403);
  });

  test("signing out clears the cookies, and leads to the issuer's page for that", async () => {
    const visitor = createVisitor(gateways);
    await visitor.signIn(issuer, '/wiki/');
    await visitor.signIn(issuer, '/scoped/');
    const { headers } = await visitor.open('/.sluice/oidc/logout');
    expect([headers.location, visitor.cookies.size]).toEqual([`${issuer.url}/end?client_id=wiki`, 0]);
  });

  test('a host without sign-in routes the two paths as any other', async () => {
    expect((await createVisitor(gateways, 'plain.test').open('/.sluice/oidc/logout')).text).toBe('no sign-in here');
  });

  test('no secret, code or cookie is logged', async () => {
    const visitor = createVisitor(gateways);
    const callback = issuer.approve((await visitor.open('/wiki/')).headers.location);
    await causeOf(await visitor.open(callback));
    const logged = JSON.stringify(gateways.map(({ logs }) => logs));
    const code = new URL(callback, issuer.url).searchParams.get('code');
    expect([CLIENT.secret, code, ...visitor.cookies.values()].filter((text) => logged.includes(text))).toEqual([]);
  });
});

describe('issuers that differ, or are away', () => {
  let gateway, issuers;
  const METADATA = {
    away: {},
    posted: { token_endpoint_auth_methods_supported: ['client_secret_post'], end_session_endpoint: undefined },
    renamed: { issuer: 'https://id.test/realm' },
    clear: { authorization_endpoint: 'http://id.test/authorize' },
    foreign: { token_endpoint: 'https://127.0.0.1:1/token' },
  };

  beforeAll(async () => {
    backend = await startBackend();
    issuers = {};
    for (const [name, metadata] of Object.entries(METADATA)) {
      issuers[name] = Object.assign(await startIssuer(authority), { metadata });
    }
    const file = join(scratchFolder(), 'extra.pem');
    writeFileSync(file, authority.cert);
    const manifests = [
      secret('client', { key: CLIENT.secret }),
      secret('unfilled', { key: '${CLIENT_SECRET}' }),
      secret('wrong', { key: 'mistyped' }),
      secret('stranger', { 'ca.crt': createAuthority('Stranger').cert }),
      service('billing/invoices'),
      slice('billing/invoices', 'invoices', [{ port: 1 }], ['127.0.0.1']),
      ...Object.entries(issuers).map(([name, { url }]) => guarded(name, { oidc: oidcAt(url) })),
      guarded('mistyped', { oidc: oidcAt(issuers.posted.url, { clientSecretRef: { name: 'wrong' } }) }),
      guarded('untrusted', { oidc: oidcAt(issuers.posted.url, { caSecretRef: { name: 'stranger' } }) }),
      guarded('unfilled', { oidc: oidcAt(issuers.posted.url, { clientSecretRef: { name: 'unfilled' } }) }),
      guarded('unsecret', { oidc: oidcAt(issuers.posted.url, { clientSecretRef: { name: 'missing' } }) }),
    ];
    gateway = await startGateway(manifests, ['--namespace', 'sluice'], { env: { NODE_EXTRA_CA_CERTS: file } });
  });

  test('NODE_EXTRA_CA_CERTS counts, the secret can be posted, and signing out needs no page of the issuer', async () => {
    const visitor = createVisitor([gateway]);
    await visitor.signIn(issuers.posted, '/posted/');
    expect((await visitor.open('/posted/')).status).toBe(200);
    expect(await visitor.open('/.sluice/oidc/logout')).toMatchObject({
      status: 200,
      text: expect.stringContaining('signed out'),
    });
    expect(visitor.cookies.size).toBe(0);
  });

  test.each([
    ['/renamed/', /calls itself "https:\/\/id.test\/realm"/],
    ['/clear/', /authorization_endpoint does not use HTTPS/],
    ['/untrusted/', /discovery has failed: .*certificate/],
  ])('%s cannot begin a login, and the log says why', async (path, cause) => {
    const response = await createVisitor([gateway]).open(path);
    expect([response.status, await causeOf(response, [gateway])]).toEqual([502, expect.stringMatching(cause)]);
  });

  test.each([
    ['/mistyped/', 'posted', /the issuer says invalid_client/],
    ['/foreign/', 'foreign', /invoices belongs to the namespace billing/],
  ])('%s cannot finish a login, and the log says why', async (path, name, cause) => {
    const response = await createVisitor([gateway]).signIn(issuers[name], path);
    expect([response.status, await causeOf(response, [gateway])]).toEqual([502, expect.stringMatching(cause)]);
  });

  test.each(['/unsecret/', '/unfilled/'])("%s, without its client's real secret, is closed", async (path) => {
    expect((await createVisitor([gateway]).open(path)).json.reason).toBe('InvalidRoute');
  });

  test('while the issuer is away, sessions go on and can be ended; logins work again once it is back', async () => {
    await issuers.away.stop();
    const visitor = createVisitor([gateway]);
    expect((await visitor.open('/away/')).status).toBe(502);
    await gateway.logged(({ msg, route: id }) => msg === 'a sign-in has failed' && id === 'default/away');

    const cookie = mintSession({ issuer: issuers.away.url, host: 'wiki.test', claims: { sub: 'ada' } });
    visitor.cookies.set(...cookie.split('='));
    expect((await visitor.open('/away/')).status).toBe(200);
    expect([(await visitor.open('/.sluice/oidc/logout')).status, visitor.cookies.size]).toEqual([200, 0]);

    await issuers.away.restart();
    await eventually(async () => (await visitor.open('/away/')).status === 302);
    expect(issuers.away.requests).toHaveLength(1);
  });
});
