// Policy fields stand on a route, in GatewayConfig's defaults and in a discovery rule.
// Each is optional as a whole, since an absent one is inherited.
import * as z from 'zod';
import { auth } from './auth.ts';
import { destination, fixedAnswer, healthCheck } from './backend.ts';
import * as f from './fields.ts';

const rewrite = z.strictObject({
  path: f.text(f.MAX_PATTERN_LENGTH).default('{path}').describe("The upstream path, a template, after a url's own."),
  host: z
    .enum(['', 'Preserve', 'Backend'])
    .default('')
    .describe('The Host sent upstream. The default is Preserve for services and Backend for urls.'),
  location: z
    .boolean()
    .default(false)
    .describe("Put the gateway's host and the stripped prefix back into the backend's own redirects."),
  cookiePath: z.boolean().optional().describe("Put the stripped prefix back into the Path of the backend's cookies."),
});

const headerEdits = z.strictObject({
  set: f.list(f.header, 64).default([]).describe('Headers to set, in place of any of the same name.'),
  add: f.list(f.header, 64).default([]).describe('Headers to add beside any of the same name.'),
  remove: f.list(f.headerName, 64).default([]).describe('Names of headers to remove, before set and add.'),
});

const hashOn = f.withRules(
  z.strictObject({
    header: f.headerName.optional().describe('Hash the value of this header.'),
    cookie: f.cookieName.optional().describe('Hash the value of this cookie.'),
    clientIP: z.boolean().optional().describe("Hash the client's address."),
  }),
  f.atMostOne('header', 'cookie', 'clientIP'),
);

const stickyCookie = z.strictObject({
  name: f.cookieName.optional().describe('The name of the cookie. If not set, each route has a name of its own.'),
  path: f
    .text(1024)
    .regex(/^\/[!-:<-~]*$/, 'must start with "/" and hold no spaces or ";"')
    .optional()
    .describe('Its Path; / if not set.'),
  domain: f
    .text(253)
    .regex(/^[-A-Za-z0-9_.]+$/, 'must be a domain name')
    .optional()
    .describe('Its Domain. If not set, it belongs to the one host.'),
  maxAge: f.positiveDuration.optional().describe("How long it lasts. If not set, it ends with the browser's session."),
  sameSite: z.enum(['Lax', 'Strict', 'None']).optional().describe('Its SameSite.'),
  secure: z.boolean().optional().describe('Whether it is Secure. If not set, it is over HTTPS and with SameSite None.'),
});

const loadBalancer = z.strictObject({
  policy: z
    .enum(['RoundRobin', 'Random', 'LeastRequests', 'ResponseTime', 'Hash'])
    .default('RoundRobin')
    .describe("How to choose among a backend's endpoints."),
  hashOn: hashOn
    .default({})
    .describe("The key for Hash, by default the client's address. It also pins the choice among weighted backends."),
  stickyCookie: stickyCookie
    .optional()
    .describe('Keep each client on one endpoint, by a cookie that the gateway sets.'),
});

const timeouts = z.strictObject({
  connect: f.duration.prefault('2s').describe('For the connection, TLS included. 0s is no limit.'),
  response: f.duration.prefault('30s').describe("From the request's end to the response's head. 0s is no limit."),
  idle: f.duration.prefault('5m').describe('For a body that has stalled, either way. 0s is no limit.'),
});

const retry = z.strictObject({
  attempts: f.integer(0, 10).default(0).describe('Further endpoints to try.'),
  sameEndpoint: f.integer(0, 10).default(0).describe('Further tries on each endpoint.'),
  statuses: f.list(f.answerStatus, 64).default([]).describe('Statuses to retry, beside failures and timeouts.'),
  methods: f.list(f.method, 16).default(['GET', 'HEAD', 'OPTIONS']).describe('Methods that may be sent twice.'),
  backoff: f.duration.prefault('25ms').describe('The wait before the first retry. It doubles, with jitter.'),
});

const circuitBreaker = z.strictObject({
  enabled: z.boolean().default(true).describe('Whether the breaker works.'),
  minimumRequests: f.integer(1, 1_000_000).default(20).describe('The fewest requests in a window that can open it.'),
  errorPercent: f.integer(1, 100).default(50).describe('It opens when this share of those calls has failed.'),
  window: f.positiveDuration.prefault('10s').describe('How far back calls count.'),
  openFor: f.positiveDuration.prefault('5s').describe('How long it stays open before one trial call.'),
  statuses: f.list(f.answerStatus, 64).default([502, 503, 504]).describe('Statuses that count as failures.'),
});

const fallback = z.strictObject({
  stale: z
    .strictObject({ maxAge: f.positiveDuration.prefault('1h').describe('The oldest response to serve.') })
    .optional()
    .describe('First: the last good response for this URL, marked with Age and Cache-Status.'),
  backend: destination.optional().describe('Second: another backend.'),
  respond: fixedAnswer.optional().describe('Last: a fixed response.'),
  when: z
    .enum(['Failure', 'NoEndpoints'])
    .optional()
    .describe('Failure, the default, steps in for any failure. NoEndpoints does only while there is no endpoint.'),
});

const errorPages = f.withRules(
  z.strictObject({
    backend: destination.optional().describe('The service that has the pages.'),
    statuses: f
      .list(f.integer(400, 599), 200)
      .optional()
      .describe('The statuses that get a page; all from 400 if not set.'),
    path: f
      .text(f.MAX_PATTERN_LENGTH)
      .regex(/^\//, 'must start with "/"')
      .optional()
      .describe('The path of the page, a template that also knows {status}; / if not set.'),
  }),
  f.needs('statuses', 'backend'),
  f.needs('path', 'backend'),
);

const mirror = f.withRules(
  z.strictObject({
    backend: destination.optional().describe('Where the copies go. Its responses are thrown away.'),
    percent: f.integer(0, 100).optional().describe('The share of requests to copy; 100 if not set.'),
  }),
  f.needs('percent', 'backend'),
);

const rateLimitKey = f
  .text(263)
  .regex(
    /^(ClientIP|User|Path|Method|Header:[-!#$%&'*+.^_`|~0-9A-Za-z]+)$/,
    'must be ClientIP, User, Path, Method or Header:NAME',
  );

const rateLimit = z.strictObject({
  requests: f.integer(1, 1_000_000_000).describe('Requests allowed in each window.'),
  per: f.positiveDuration.describe('The length of the window, which starts with its first request.'),
  by: f
    .list(rateLimitKey, 8)
    .default([])
    .describe('What to count apart: ClientIP, User, Path, Method, Header:NAME. With none, the route has one count.'),
  when: f.expression.default('').describe('Count only requests for which this CEL expression is true.'),
  burst: f
    .integer(0, 1_000_000_000)
    .optional()
    .describe('In place of windows, space requests evenly and let this many come early. Each replica counts alone.'),
  status: f
    .integer(429, 503)
    .refine((status) => status === 429 || status === 503, 'must be 429 or 503')
    .meta({ enum: [429, 503] })
    .optional()
    .describe('The status of a refusal; 429 if not set.'),
});

const ipAccess = z.strictObject({
  allow: f.list(f.cidr, 1024).default([]).describe('If any are given, only clients in these ranges are let in.'),
  deny: f.list(f.cidr, 1024).default([]).describe('Clients in these ranges are refused, whatever allow says.'),
});

const origin = f
  .text(300)
  .regex(/^(\*|[a-z][-a-z0-9+.]*:\/\/(\*\.)?[^\s/*]+)$/, 'must be "*" or an origin such as https://shop.test, no path');

const cors = f.withRules(
  z.strictObject({
    allowOrigins: f
      .list(origin, 64)
      .optional()
      .describe('Origins let in: https://shop.test, https://*.shop.test, "*".'),
    allowMethods: f.list(f.headerName, 16).optional().describe('Methods allowed. If not set, any that is asked for.'),
    allowHeaders: f.list(f.headerName, 64).optional().describe('Headers allowed. If not set, any that are asked for.'),
    exposeHeaders: f.list(f.headerName, 64).optional().describe('Headers of the response that scripts may read.'),
    allowCredentials: z.boolean().optional().describe('Allow cookies and HTTP authentication. Not with origin "*".'),
    maxAge: f.duration.optional().describe('How long a browser may keep the response to a preflight.'),
  }),
  ...['allowMethods', 'allowHeaders', 'exposeHeaders', 'allowCredentials', 'maxAge'].map((field) =>
    f.needs(field, 'allowOrigins'),
  ),
);

const filterRef = z.strictObject({
  name: f.text(253).min(1).describe('The name of a filter in the --filters folder.'),
  config: z
    .record(z.string(), z.unknown())
    .meta({ 'x-kubernetes-preserve-unknown-fields': true })
    .default({})
    .describe('Given to the filter as context.config.'),
});

const log = z.strictObject({
  headers: z.boolean().default(false).describe('Log the headers both ways, with credentials redacted.'),
  bodyBytes: f.integer(0, f.MAX_BODY_LENGTH).default(0).describe('Log this many bytes of each body.'),
});

const clientCertificates = z.strictObject({
  caSecretRef: f
    .secretEntryRef('ca.crt')
    .describe("PEM certificates of the authorities that issue clients' certificates."),
  optional: z.boolean().optional().describe('Let in clients without a certificate too, with no identity.'),
});

const tls = z.strictObject({
  secretRef: f.secretRef.optional().describe('A kubernetes.io/tls Secret: the certificate for match.hosts.'),
  acme: z.boolean().optional().describe("Get a certificate for each exact host, from GatewayConfig's acme authority."),
  redirectHTTP: z.boolean().default(false).describe('Redirect plain HTTP to HTTPS, except ACME challenges.'),
  clientCertificates: clientCertificates.optional().describe('Require a certificate from each client (mutual TLS).'),
});

export const policy = z
  .strictObject({
    stripPrefix: z.boolean().describe('Cut the literal segments before the first wildcard. True if not set.'),
    rewrite: rewrite.describe('How the path and Host change on the way upstream.'),
    sensitiveHeaders: f
      .list(f.headerName, 64)
      .describe('Dropped in both directions; [] passes all. Cookie, Set-Cookie and Authorization if not set.'),
    requestHeaders: headerEdits.describe("Changes to the request's headers."),
    responseHeaders: headerEdits.describe("Changes to the response's headers."),
    compress: z.boolean().describe('Compress textual responses with Brotli or gzip, for a client that accepts it.'),
    decompress: z.boolean().describe('Inflate gzip for a client that did not ask for it.'),
    loadBalancer: loadBalancer.describe('How requests are spread.'),
    timeouts: timeouts.describe('How long to wait for a backend.'),
    retry: retry.describe('When to send a request again.'),
    circuitBreaker: circuitBreaker.describe('Stops calling a backend that keeps failing. On if not set.'),
    maxConcurrent: f
      .integer(0, 1_000_000)
      .describe('Requests in flight on one replica before Overloaded. 0: no limit.'),
    maxConcurrentPerClient: f.integer(0, 1_000_000).describe('The same for each client address. 0: no limit.'),
    healthCheck: healthCheck.describe('Probes that take endpoints out of rotation for this route.'),
    fallback: fallback.describe('What to serve when the backends fail.'),
    errorPages: errorPages.describe('Take the bodies of error responses from another service.'),
    mirror: mirror.describe('Send copies of requests elsewhere.'),
    rateLimits: f.list(rateLimit, 16).describe('Limits on requests. Each one applies.'),
    auth: auth.describe('Who may call. {} turns a default off.'),
    ipAccess: ipAccess.describe('Which client addresses may call.'),
    cors: cors.describe('Cross-origin access for browsers. The gateway responds to preflights.'),
    maxBodyBytes: f.integer(0, Number.MAX_SAFE_INTEGER).describe('The largest request body. 0 is no limit.'),
    filters: f.list(filterRef, 32).describe('Filters to run, beside the global ones.'),
    log: log.describe('What to add to the access log.'),
    tls: tls.describe('TLS towards clients, on --tls-port.'),
  })
  .partial();

export type PolicySpec = z.output<typeof policy>;
export type Policy = Readonly<Required<PolicySpec>>;
export type PolicyField = keyof Policy;

export const POLICY_FIELDS = Object.keys(policy.shape) as PolicyField[];

/** What a field is when neither the route nor GatewayConfig sets it. */
export const BUILT_IN_POLICY = policy.parse({
  stripPrefix: true,
  rewrite: {},
  sensitiveHeaders: ['Cookie', 'Set-Cookie', 'Authorization'],
  requestHeaders: {},
  responseHeaders: {},
  compress: false,
  decompress: false,
  loadBalancer: {},
  timeouts: {},
  retry: {},
  circuitBreaker: {},
  maxConcurrent: 0,
  maxConcurrentPerClient: 0,
  healthCheck: {},
  fallback: {},
  errorPages: {},
  mirror: {},
  rateLimits: [],
  auth: {},
  ipAccess: {},
  cors: {},
  maxBodyBytes: 0,
  filters: [],
  log: {},
  tls: {},
} satisfies Required<z.input<typeof policy>>) as Policy;
