// Writes HTTP/1.1 heads. Every header has been checked or escaped where it was read or made.
import { STATUS_CODES } from 'node:http';
import type { Answer, Interim } from '../answer.ts';
import { currentDate } from '../date.ts';
import type { HeaderList } from '../header-list.ts';
import type { SocketWriter } from '../socket-writer.ts';

/** `ending` holds further lines, about chunks and the connection. */
export function writeResponseHead(writer: SocketWriter, answer: Answer, ending: string): void {
  const { status, statusText, headers, length } = answer;
  writer.writeText(statusLine(status, statusText));
  writeHeaders(writer, headers);
  if (!headers.has('date')) writer.writeLine('Date', currentDate());
  if (length !== undefined && status !== 101 && status !== 204) writer.writeLine('Content-Length', String(length));
  writer.writeText(ending);
  writer.writeText('\r\n');
}

export function writeInterimHead(writer: SocketWriter, { status, headers }: Interim): void {
  writer.writeText(statusLine(status, undefined));
  writeHeaders(writer, headers);
  writer.writeText('\r\n');
}

export function writeHeaders(writer: SocketWriter, { raw }: HeaderList): void {
  for (let index = 0; index < raw.length; index += 2) writer.writeLine(raw[index] as string, raw[index + 1] as string);
}

export function upgradeLines(protocols: string): string {
  return `Connection: Upgrade\r\nUpgrade: ${protocols}\r\n`;
}

function statusLine(status: number, text = STATUS_CODES[status] ?? ''): string {
  return status === 200 && text === 'OK' ? 'HTTP/1.1 200 OK\r\n' : `HTTP/1.1 ${status} ${text}\r\n`;
}
