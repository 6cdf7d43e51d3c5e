// Chromium signs in and out through oidc-provider. Each of its requests goes to the other of two replicas.
import http from 'node:http';
import https from 'node:https';
import { createAuthority } from '../support/certificates.js';
import { listen, startBackend } from '../support/http.js';
import { CLIENT, oidcAt } from '../support/oidc.js';
import { config, route, secret } from '../support/resources.js';
import { startBrowser } from './support/browser.js';
import { POD_ADDRESS, startCluster } from './support/cluster.js';
import { startProvider } from './support/provider.js';
import { allAnswer } from './support/replicas.js';

const authority = createAuthority();
let cluster, replicas, browser, site, issuer;

/** Ends TLS, as a load balancer in front of a cluster does. */
function startBalancer() {
  let turn = 0;
  const server = https.createServer({ ...authority.issue('localhost'), maxHeaderSize: 65_536 }, (request, response) => {
    const { port } = replicas[turn++ % replicas.length];
    const headers = { ...request.headers, 'x-forwarded-proto': 'https' };
    const options = { host: '127.0.0.1', port, method: request.method, path: request.url, headers };
    request.pipe(http.request(options, (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.rawHeaders))));
  });
  return listen(server);
}

beforeAll(async () => {
  [cluster, browser] = [await startCluster(), await startBrowser()];
  site = `https://localhost:${(await startBalancer()).port}`;
  issuer = await startProvider(authority, `${site}/.sluice/oidc/callback`);
  const backend = await startBackend(
    ({ url, headers }, response) => {
      response.setHeader('Content-Type', 'text/html');
      response.end(`<p>${headers['x-user']} ${headers['x-email']} ${url} ${headers.cookie ?? 'no cookies'}</p>`);
    },
    { host: POD_ADDRESS },
  );

  const claimHeaders = [{ claim: 'email', header: 'X-Email' }];
  const oidc = oidcAt(issuer, { scopes: ['email', 'groups'], claimHeaders, caSecretRef: { name: 'authority' } });
  const guarded = (name, more) =>
    route(name, {
      match: { hosts: ['localhost'], path: `/${name}/**` },
      backends: [{ url: backend.url }],
      sensitiveHeaders: [],
      auth: { oidc, userHeader: 'X-User', ...more },
    });
  await cluster.apply(
    config({ trustedProxies: ['127.0.0.1'] }),
    secret('client', { key: CLIENT.secret }),
    secret('authority', { 'ca.crt': authority.cert }),
    guarded('wiki'),
    guarded('admin', { require: '"admins" in claims.groups' }),
  );
  replicas = [await cluster.startGateway(), await cluster.startGateway()];
  await allAnswer(replicas, '/admin/', { status: 401 }, { headers: { Host: 'localhost' } });
}, 180_000);

async function signInAs(name, path) {
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  await page.goto(site + path);
  await page.fill('[name=login]', name);
  await page.fill('[name=password]', 'any');
  await page.getByRole('button', { name: 'Sign-in' }).click();
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.waitForURL(site + path);
  return page;
}

const fetchStatus = (page, path) => page.evaluate(async (url) => (await fetch(url)).status, path);

test('a user with 150 groups signs in, is served by both replicas, and signs out for good', async () => {
  const page = await signInAs('ada', '/wiki/page?tab=2');
  expect(await page.textContent('p')).toBe('ada ada@wiki.test /page?tab=2 no cookies');
  const cookies = await page.context().cookies(site);
  expect(cookies).toMatchObject(Array(2).fill({ httpOnly: true, secure: true, sameSite: 'Lax' }));

  for (let request = 0; request < 4; request++) expect(await fetchStatus(page, '/admin/')).toBe(200);
  for (const replica of replicas) await replica.logged(({ user, path }) => user === 'ada' && path === '/admin/');

  await page.goto(`${site}/.sluice/oidc/logout`);
  await page.getByRole('button', { name: 'Yes, sign me out' }).click();
  await page.getByText('Sign-out Success').waitFor();
  expect(await page.context().cookies(site)).toEqual([]);
  await page.goto(`${site}/wiki/`);
  await page.locator('[name=password]').waitFor();
  expect(page.url().startsWith(issuer)).toBe(true);
}, 90_000);

test('a user outside the group gets 403, and a script without a session gets 401', async () => {
  const page = await signInAs('eve', '/admin/');
  expect(await page.textContent('body')).toContain('Forbidden');
  await page.goto(`${site}/wiki/`);
  expect(await page.textContent('p')).toBe('eve eve@wiki.test / no cookies');

  await page.context().clearCookies();
  expect(await fetchStatus(page, '/wiki/')).toBe(401);
}, 90_000);

test('the API server refuses require without claims to judge', async () => {
  const loose = route('loose', { respond: {}, auth: { require: 'true' } });
  await expect(cluster.apply(loose)).rejects.toThrow(/require needs jwt or oidc/);
});
