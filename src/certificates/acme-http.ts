// One HTTPS request to an ACME authority, and its errors.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { version } from '../../package.json';
import { isRecord } from '../api/fields.ts';
import { messageOf } from '../telemetry/log.ts';

const TIMEOUT_MS = 30_000;
const MAX_RESPONSE_BYTES = 256 * 1024;
const MAX_DETAIL_LENGTH = 600;
const TYPE_PREFIX = 'urn:ietf:params:acme:error:';

/** The authority has said no. Any other error means that it could not be asked. */
export class AcmeError extends Error {
  /** Such as badNonce or rateLimited. */
  readonly type: string;

  /** `problem` is the authority's problem document. */
  constructor(
    problem: unknown,
    readonly retryAfterMs = 0,
  ) {
    const { type, detail, subproblems } = isRecord(problem) ? problem : {};
    const name = typeof type === 'string' ? type.replace(TYPE_PREFIX, '').slice(0, 100) : 'error';
    const parts = Array.isArray(subproblems) ? subproblems.filter(isRecord).map((part) => part.detail) : [];
    const details = [detail, ...parts].filter((text) => typeof text === 'string').join('; ');
    super(`the authority says ${name}: ${details.slice(0, MAX_DETAIL_LENGTH)}`);
    this.type = name;
  }

  /** The authority wants the same call again later. That says nothing about the order. */
  get isTemporary(): boolean {
    return this.retryAfterMs > 0 || this.type === 'rateLimited' || this.type === 'badNonce';
  }
}

/** The authority is overloaded or broken. The order itself may be sound. */
export class AuthorityAway extends Error {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
  /** 0 if it names none. */
  readonly retryAfterMs: number;
}

export interface Question {
  readonly method: 'GET' | 'HEAD' | 'POST';
  readonly body?: string;
  readonly ca: string | undefined;
}

export async function ask(url: string, { method, body, ca }: Question): Promise<Reply> {
  const headers = { 'User-Agent': `sluice/${version}`, ...(body && { 'Content-Type': 'application/jose+json' }) };
  const options = { method, headers, ca, allowPartialTrustChain: true, agent: false };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { ...options, signal }, resolve)
        .on('error', reject)
        .end(body);
    });
    const retryAfterMs = delayOf(response.headers['retry-after']);
    return { status: response.statusCode ?? 0, headers: response.headers, text: await textOf(response), retryAfterMs };
  } catch (error) {
    const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
    const cause = signal.aborted ? `no response within ${TIMEOUT_MS / 1000} s` : messageOf(first);
    throw new AuthorityAway(`cannot reach the authority at ${url.slice(0, 200)}: ${cause}`);
  }
}

async function textOf(response: IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
    text += chunk;
    if (text.length > MAX_RESPONSE_BYTES) throw new Error(`the response is larger than ${MAX_RESPONSE_BYTES} bytes`);
  }
  return text;
}

/** Retry-After is a number of seconds, or a date. */
function delayOf(written = ''): number {
  return /^\d+$/.test(written) ? 1000 * Number(written) : Math.max(0, Date.parse(written) - Date.now()) || 0;
}

export function jsonIn({ text }: Reply): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Gives the reply back if it is a success. */
export function checked(reply: Reply): Reply {
  const { status, retryAfterMs } = reply;
  if (status >= 200 && status < 300) return reply;
  const problem = jsonIn(reply);
  const refusal = isRecord(problem) && problem.type !== undefined ? new AcmeError(problem, retryAfterMs) : undefined;
  if (refusal && status < 500) throw refusal;
  throw new AuthorityAway(refusal?.message ?? `the authority has answered with the status ${status}`, retryAfterMs);
}
