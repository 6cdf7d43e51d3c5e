// What a call looks like in HTTP/1.1, and what it means for its connection afterwards.
import { Answer } from '../../http/answer.ts';
import type { BodyStream } from '../../http/body-stream.ts';
import { END_OF_HEAD, upgradeLines, withHeaders } from '../../http/http1/heads.ts';
import type { ResponseHead } from '../../http/http1/response-parser.ts';
import type { Call } from './call.ts';

const MAX_IDLE_MS = 60_000;
const EXPECT_A_BODY = new Set(['POST', 'PUT', 'PATCH']);
const EXPECT_NO_BODY = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);

export function requestHead(call: Call): string {
  const { method, target, host, headers, body, upgrade } = call;
  let head = withHeaders(`${method} ${target} HTTP/1.1\r\nHost: ${host}`, headers);
  if (body?.length !== undefined) head += `\r\nContent-Length: ${body.length}`;
  else if (body) head += '\r\nTransfer-Encoding: chunked';
  else if (call.statesLength || EXPECT_A_BODY.has(method)) head += '\r\nContent-Length: 0';
  if (upgrade !== undefined) head += upgradeLines(upgrade);
  return head + END_OF_HEAD;
}

export function answerOf(head: ResponseHead, body: string | BodyStream, length?: number): Answer {
  const answer = new Answer(head.status, head.headers, body, length);
  answer.statusText = head.statusText;
  if (head.status === 426) answer.requiredUpgrade = head.upgrade;
  return answer;
}

/**
 * Some servers do not read the body of a GET, and then take it for the next request. Some stop reading HTTP once they
 * have seen an Upgrade header. Either way, another client's request must not follow on that connection.
 */
export function mayLeaveBytesUnread({ method, body, upgrade }: Call): boolean {
  return upgrade !== undefined || (body !== undefined && body.length !== 0 && EXPECT_NO_BODY.has(method));
}

/** A little less than the backend says that it waits, so that it does not close as a request arrives. */
export function idleLimitOf(keepAlive: string | undefined): number {
  const seconds = /timeout=(\d+)/i.exec(keepAlive ?? '')?.[1];
  return seconds === undefined ? MAX_IDLE_MS : Math.min(MAX_IDLE_MS, Math.max(500, 1000 * (Number(seconds) - 1)));
}
