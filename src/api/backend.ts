import * as z from 'zod';
import * as f from './fields.ts';

const port = z
  .union([f.text(63), f.integer(1, 65_535)], { error: 'must be a port name, or a number from 1 to 65535' })
  .meta({ 'x-kubernetes-int-or-string': true });

const backendTLS = z.strictObject({
  caSecretRef: f
    .secretEntryRef('ca.crt')
    .optional()
    .describe('PEM certificates to trust in place of the public authorities.'),
  secretRef: f.secretRef
    .optional()
    .describe('A kubernetes.io/tls Secret: the certificate to show a backend that asks.'),
  serverName: f.text(253).optional().describe("The name to ask for and verify. The default is the backend's host."),
  insecureSkipVerify: z.boolean().optional().describe('Accept any certificate.'),
});

const destinationFields = {
  service: f.serviceName
    .optional()
    .describe('The ServiceInstances of this service, and the endpoints of the Service of this name. Case is ignored.'),
  url: f.httpURL
    .refine((url) => !/[?#]/.test(url), 'must not have a query or a fragment')
    .optional()
    .describe('An origin and an optional base path: https://host:port/base.'),
  namespace: f.namespaceOrEmpty.default('').describe("The service's namespace. Any but the route's own needs a grant."),
  port: port.default('').describe("The Service's port, by name or number. Optional if it has one port."),
  subset: f.stringMap
    .default({})
    .describe("Use only endpoints with all these labels: a ServiceInstance's metadata, or name, zone and node."),
  protocol: z.enum(['HTTP1', 'H2']).default('HTTP1').describe('H2 is HTTP/2, as gRPC needs: h2c when not over TLS.'),
  tls: backendTLS.default({}).describe('TLS to the backend. Setting any field here turns TLS on.'),
};

/** Somewhere to send requests, as a fallback or a mirror names it. */
export const destination = f.withRules(z.strictObject(destinationFields), f.exactlyOne('service', 'url'));

export const backend = f.withRules(
  z.strictObject({
    ...destinationFields,
    weight: f.integer(0, 1_000_000).default(1).describe('The share of traffic. 0 takes none.'),
    backup: z.boolean().default(false).describe('Use this backend only when no other is usable.'),
  }),
  f.exactlyOne('service', 'url'),
);

export const fixedAnswer = z.strictObject({
  status: f.answerStatus.default(200).describe('The status code.'),
  contentType: f.headerValue.default('text/plain').describe('The type of the body. It decides how values are escaped.'),
  body: f.text(f.MAX_BODY_LENGTH).default('').describe('The body, a template.'),
  headers: f.list(f.header, 64).default([]).describe('Further headers.'),
});

export const healthCheck = f.withRules(
  z.strictObject({
    path: f
      .text(1024)
      .regex(/^\/[!-~]*$/, 'must start with "/" and hold no spaces')
      .optional()
      .describe('Probe each endpoint with a GET of this path. A 2xx or 3xx response is healthy.'),
    interval: f.positiveDuration.optional().describe('The time between probes; 10s if not set.'),
    timeout: f.positiveDuration.optional().describe('How long a probe may take; 2s if not set.'),
  }),
  f.needs('interval', 'path'),
  f.needs('timeout', 'path'),
);

export type DestinationSpec = z.output<typeof destination>;
export type BackendSpec = z.output<typeof backend>;
export type FixedAnswerSpec = z.output<typeof fixedAnswer>;
export type HealthCheckSpec = z.output<typeof healthCheck>;
