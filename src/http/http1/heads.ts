// Makes the text of HTTP/1.1 heads. Every header has been checked or escaped where it was read or made.
// Each line begins with the line end of the one before it, so that a header adds only two pieces to the text.
import { STATUS_CODES } from 'node:http';
import type { Answer, Interim } from '../answer.ts';
import { currentDate } from '../date.ts';
import type { HeaderList } from '../header-list.ts';
import { lineStartOf } from './common-names.ts';

export const END_OF_HEAD = '\r\n\r\n';

/** `ending` holds further lines, about chunks and the connection. */
export function responseHead(answer: Answer, ending: string): string {
  const { status, statusText, headers, length } = answer;
  let head = withHeaders(statusLine(status, statusText), headers);
  if (!headers.has('date')) head += `\r\nDate: ${currentDate()}`;
  if (length !== undefined && status !== 101 && status !== 204) head += `\r\nContent-Length: ${length}`;
  return head + ending + END_OF_HEAD;
}

export function interimHead({ status, headers }: Interim): string {
  return withHeaders(statusLine(status, undefined), headers) + END_OF_HEAD;
}

export function withHeaders(start: string, { raw }: HeaderList): string {
  let head = start;
  for (let index = 0; index < raw.length; index += 2) {
    head = head + lineStartOf(raw[index] as string) + (raw[index + 1] as string);
  }
  return head;
}

export function upgradeLines(protocols: string): string {
  return `\r\nConnection: Upgrade\r\nUpgrade: ${protocols}`;
}

function statusLine(status: number, text = STATUS_CODES[status] ?? ''): string {
  return status === 200 && text === 'OK' ? 'HTTP/1.1 200 OK' : `HTTP/1.1 ${status} ${text}`;
}
