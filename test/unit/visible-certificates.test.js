import { visibleCertificates } from '../../src/admin/certificate-list.ts';
import { remedyFor } from '../../src/admin/remedies.ts';
import { paced } from '../../src/sources/pacer.ts';
import { createAuthority, tlsSecret } from '../support/certificates.js';
import { compiledFrom, ownConfig } from '../support/compiling.js';
import { FROM_ALL, gateway, gatewayClass, httpRoute, httpsListener } from '../support/gateway-api.js';
import { route, secret } from '../support/resources.js';

const authority = createAuthority();
const ordered = authority.issue('shop.test');
const site = (id, host, tls) => route(id, { match: { hosts: [host] }, respond: {}, tls });

const compiled = compiledFrom(
  [
    ownConfig({ acme: {}, defaults: { tls: { secretRef: { name: 'wildcard' } } } }),
    tlsSecret('gateway/wildcard', authority.issue('*.home.test')),
    site('wiki/wiki', 'wiki.home.test'),
    secret('gateway/sluice-acme-shop.test', { 'tls.crt': ordered.cert, 'tls.key': ordered.key }),
    site('shop/shop', 'shop.test', { acme: true }),
    site('latecomer/shop', 'shop.test', { acme: true }),
    gatewayClass(),
    tlsSecret('infra/edge', authority.issue('api.test')),
    gateway('infra/edge', [httpsListener('https', 8443, 'edge', FROM_ALL)]),
    httpRoute('api/api', [{}], { parentRefs: [{ namespace: 'infra', name: 'edge' }] }),
  ],
  { options: { gateways: { reservedPorts: [] } } },
);

test.each([
  ['shop', ['gateway/sluice-acme-shop.test']],
  ['wiki', ['gateway/wildcard']],
  ['api', ['infra/edge']],
  ['infra', ['infra/edge']],
  ['latecomer', []],
  ['stranger', []],
])('the namespace %s is shown the certificates that serve it: %j', async (namespace, secrets) => {
  const rows = await paced(visibleCertificates(compiled, (shown) => shown === namespace));
  expect(rows.map((row) => row.secret)).toEqual(secrets);
});

test.each([
  ['Failed', /port 80/],
  ['CertificateFailed', /port 80/],
  ['Ordering', /Wait/],
  ['NotConfigured', /GatewayConfig/],
])('the remedy for a certificate that is %s is not to edit the route', (reason, remedy) => {
  expect(remedyFor({ kind: 'GatewayRoute', id: 'shop/shop', reason, message: '' })).toMatch(remedy);
});
