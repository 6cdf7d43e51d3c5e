// The shapes of the responses whose types live beside their code. `satisfies` holds each to its type.
import * as z from 'zod';
import type { RecordedRequest } from '../telemetry/recorded-request.ts';
import { filterRow } from './answers.ts';
import type { RelayedAnswer, Replica } from './relay.ts';
import type { ReplicaStatus } from './status.ts';

const text = z.string();
const texts = z.array(text);

export const explanation = z.object({
  url: text,
  route: text.nullable(),
  hidden: z.boolean().optional().describe('A route that the caller may not read takes the request.'),
  resource: z.object({ kind: text, namespace: text, name: text }).optional(),
  gateway: text.optional(),
  rule: text.optional().describe('The discovery rule that made the route.'),
  action: text.nullable(),
  status: z.int().optional().describe('Set when the gateway would answer by itself.'),
  reason: text.optional(),
  message: text.optional(),
  location: text.optional(),
  backends: z.array(z.record(text, z.unknown())),
  upstreamPath: text.nullable(),
  forwardedPrefix: text.nullable(),
  droppedHeaders: texts,
  params: z.record(text, text).optional(),
  policies: z
    .array(
      z.object({
        name: text,
        outcome: text,
        detail: text,
        status: z.int().optional(),
        reason: text.optional(),
        location: text.optional(),
      }),
    )
    .optional(),
  forwarded: z.record(text, z.unknown()).optional().describe('For a forward: the Explanation of the next hop.'),
  candidates: z.array(z.object({ route: text, lost: text })),
});

const recordedRequest = z.object({
  sequence: z.int(),
  time: z.number().describe('When it ended, in milliseconds since 1970.'),
  requestId: text,
  clientIP: text,
  method: text,
  host: text,
  path: text,
  status: z.int(),
  durationMs: z.number(),
  route: text.optional(),
  upstream: text.optional().describe('The address of the endpoint that answered.'),
  reason: text.optional().describe('Set when the gateway answered by itself.'),
  cause: text.optional(),
}) satisfies z.ZodType<RecordedRequest>;

export const requestPage = z.object({
  items: z.array(recordedRequest),
  next: z.int(),
  missed: z.int().describe('Requests that left the record before this call.'),
});

export const replicaStatus = z.object({
  addresses: z.array(z.object({ service: text, addresses: texts, reach: z.enum(['external', 'internal', 'pending']) })),
  routes: z.object({ ready: z.int(), failing: z.int(), disabled: z.int() }),
  certificates: z.array(
    z.object({ secret: text, hosts: texts, expiresAt: text, state: z.enum(['valid', 'ending', 'expired']) }),
  ),
  troubles: z.array(
    z.object({
      kind: text,
      namespace: text,
      name: text,
      severity: z.enum(['error', 'warning']),
      reason: text,
      message: text,
      remedy: text,
    }),
  ),
}) satisfies z.ZodType<ReplicaStatus>;

export const trial = z.object({
  troubles: z.array(
    z.looseObject({
      kind: text,
      key: text,
      path: z.array(z.union([text, z.int()])),
      message: text,
      reason: text,
      severity: text,
    }),
  ),
  effects: z.array(z.object({ route: text, from: text, to: text, message: text.optional() })),
});

const replica = z.object({
  name: text,
  node: text.optional(),
  ready: z.boolean(),
  address: text,
  port: z.int(),
}) satisfies z.ZodType<Replica>;

export const replicas = z.object({ items: z.array(replica) });

export const relayedAnswer = z.object({
  status: z.int(),
  headers: z.record(text, text),
  body: text,
}) satisfies z.ZodType<RelayedAnswer>;

export const filters = z.record(text, z.array(filterRow)).describe('By phase.');

export const zuulRoutes = z.record(text, text).describe('Each full path and its target.');

export const zuulRouteDetails = z.record(
  text,
  z.object({
    id: text,
    fullPath: text,
    location: text,
    path: text,
    prefix: text.optional(),
    retryable: z.boolean(),
    sensitiveHeaders: texts.optional(),
    customSensitiveHeaders: z.boolean(),
    prefixStripped: z.boolean(),
  }),
);

export const zuulFilters = z.record(
  text,
  z.array(z.object({ class: text, order: z.number(), disabled: z.boolean(), static: z.boolean() })),
);
