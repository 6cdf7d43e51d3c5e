// What each feature adds to the CPU of a request. LAUNCHES and ROUNDS change the length, and the pattern ONLY picks rows.
import { generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { serviceFor } from '../test/support/gateway-api.js';
import { ingress, prefix } from '../test/support/ingress.js';
import { CLIENT, mintSession, oidcAt } from '../test/support/oidc.js';
import { route, secret } from '../test/support/resources.js';
import { benchmark, median, printTable, printVerdicts } from './support/measure.js';
import { startExpressGateway, startSluice } from './support/programs.js';
import { chosen, cpuRatio, LAUNCHES, ROUNDS, runRounds } from './support/rounds.js';
import { appManifests, asYAML, otherRoutes } from './support/routes.js';
import { COMPRESSIBLE, startBackends, WORKLOADS } from './support/workloads.js';

const PLAIN = 'A plain route';
const EXPRESS = 'express + http-proxy + opossum';

/** As multiples of the plain route's CPU. */
const LIMITS = {
  '5,000 routes': 1.1,
  'An Ingress': 1.1,
  'The access log': 1.3,
  'An OIDC session': 1.2,
  'Tracing 1 in 100': 1.2,
};
const LIMIT_AGAINST_EXPRESS = 0.25;

// A shared machine's speed can change by half within seconds, and a feature costs a tenth. So the turns are short.
const SHORT_TINY = { ...WORKLOADS.tiny, requests: 4000, requestsPerScrape: WORKLOADS.tiny.requests };
const SHORT_ROUNDS = 6 * ROUNDS;

function startWith(port, spec, more = [], options = {}) {
  return startSluice(asYAML([...appManifests(port, { stripPrefix: false, ...spec }), ...more]), options);
}

function features({ app, sink }) {
  const sluice = (...args) => startWith(app, ...args);
  return {
    [PLAIN]: () => sluice(),
    '5,000 routes': () => sluice({}, otherRoutes(5000)),
    async '500 routes by a header'() {
      const tenant = (_, index) =>
        route(`tenant-${index}`, {
          match: { path: '/app/**', headers: [{ name: 'X-Tenant', exact: String(index) }] },
          backends: [{ url: `http://127.0.0.1:${app}` }],
          stripPrefix: false,
        });
      return { ...(await sluice({}, Array.from({ length: 500 }, tenant))), headers: ['X-Tenant: 499'] };
    },
    'An Ingress'() {
      const backend = serviceFor('app', { host: '127.0.0.1', port: app });
      return startSluice(asYAML([ingress('app', { '': prefix('/app', 'app') }), ...backend]));
    },
    'The access log': () => sluice({}, [], { accessLog: 'on' }),
    'A rate limit': () => sluice({ rateLimits: [{ requests: 1e9, per: '1m', by: ['ClientIP'] }] }),
    async 'A JWT (RS256)'() {
      const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
      const token = await new SignJWT({ sub: 'bench' })
        .setProtectedHeader({ alg: 'RS256' })
        .setExpirationTime('1h')
        .sign(privateKey);
      const keys = secret('issuer', { key: publicKey.export({ type: 'spki', format: 'pem' }) });
      const gateway = await sluice({ auth: { jwt: { secretRef: { name: 'issuer' } } } }, [keys]);
      return { ...gateway, headers: [`Authorization: Bearer ${token}`] };
    },
    async 'An OIDC session'() {
      // A request with a session never contacts the issuer.
      const issuer = `http://127.0.0.1:${sink}`;
      const auth = { oidc: oidcAt(issuer), userHeader: 'X-User' };
      const gateway = await sluice({ auth }, [secret('client', { key: CLIENT.secret })]);
      const claims = { sub: 'bench', email: 'bench@shop.test', groups: ['admins'] };
      return { ...gateway, headers: [`Cookie: ${mintSession({ issuer, host: 'localhost', claims })}`] };
    },
    'Tracing 1 in 100'() {
      const env = {
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${sink}`,
        OTEL_TRACES_SAMPLER: 'parentbased_traceidratio',
        OTEL_TRACES_SAMPLER_ARG: '0.01',
      };
      return sluice({}, [], { env });
    },
    [EXPRESS]: () => startExpressGateway(app),
  };
}

function printCosts(title, results, workload) {
  const rows = Object.entries(results).map(([name, result]) => ({
    With: name,
    'CPU µs a request': median(result.cpu[workload]),
    '÷ a plain route': cpuRatio(result, results[PLAIN], workload),
    'MiB afterwards': Math.max(...result.finalMiB),
  }));
  const rounds = results[PLAIN].cpu[workload].length / LAUNCHES;
  printTable(`${title}; medians of ${LAUNCHES} launches with ${rounds} rounds each`, rows);
}

async function measureCompression(port) {
  const compressing = (encoding) => async () => ({
    ...(await startWith(port, { compress: true })),
    headers: [`Accept-Encoding: ${encoding}`],
  });
  const starters = { [PLAIN]: () => startWith(port), gzip: compressing('gzip'), Brotli: compressing('br') };
  const results = await runRounds(starters, COMPRESSIBLE, { warmUps: 1 });
  for (const [key, { title }] of Object.entries(COMPRESSIBLE)) printCosts(title, results, key);
}

await benchmark(async () => {
  const backends = await startBackends();
  const all = features(backends);
  const starters = { [PLAIN]: all[PLAIN], ...chosen(all, process.env.ONLY) };

  const results = await runRounds(starters, { tiny: SHORT_TINY }, { warmUps: 25, rounds: SHORT_ROUNDS });
  printCosts(SHORT_TINY.title, results, 'tiny');
  if (process.env.ONLY !== undefined) return;

  await measureCompression(backends.app);
  printVerdicts([
    ...Object.entries(LIMITS).map(([name, limit]) => [
      `${name}, ÷ a plain route`,
      cpuRatio(results[name], results[PLAIN], 'tiny'),
      limit,
    ]),
    ['A plain route, ÷ express', cpuRatio(results[PLAIN], results[EXPRESS], 'tiny'), LIMIT_AGAINST_EXPRESS],
  ]);
});
