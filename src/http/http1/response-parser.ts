// Reads responses. Printers, cameras and routers take liberties that RFC 9112 lets a recipient repair. Such a response
// is first rewritten to the strict form, so that there is one grammar, and only that form is passed on.
import { isBodiless } from '../answer.ts';
import { HOP_BY_HOP, withoutOuterBlanks, type HeaderList } from '../header-list.ts';
import { MessageParser, type Framing } from './message-parser.ts';
import {
  areHeaderLines,
  badHeaderLine,
  hasToken,
  MalformedMessage,
  parseLength,
  readHeaderLines,
  startOfLine,
  TEXT,
} from './syntax.ts';
import { agreedProtocol, tunnelledProtocols } from './upgrade.ts';

export interface ResponseHead {
  readonly status: number;
  readonly statusText: string;
  /** Without the hop-by-hop headers, and those that Connection names. */
  readonly headers: HeaderList;
  /** What Content-Length says, even where no body follows. */
  readonly length: number | undefined;
  readonly framing: Framing;
  /** The Keep-Alive header. */
  readonly keepAlive: string | undefined;
  /** After a 101: the new protocol. With a 426: those that the backend asks for, if they can be tunnelled. */
  readonly upgrade: string | undefined;
  /** Whether the head lets the connection carry another request. */
  readonly isReusable: boolean;
}

const STATUS_LINE = new RegExp(String.raw`^HTTP/1\.[01] [1-9]\d\d(?: ${TEXT})?\r\n`);
const STATUS_TEXT_OFFSET = 'HTTP/1.1 200 '.length;

export class ResponseParser extends MessageParser<ResponseHead> {
  /** A response on this connection has had to be repaired, so its backend is not trusted to end the next one right. */
  hasRepaired = false;
  #method = '';
  #offeredUpgrade: string | undefined;

  /** Gets ready for the response to a request. After an interim response, `reset` is enough. */
  expect(method: string, upgrade?: string): void {
    this.reset();
    this.#method = method;
    this.#offeredUpgrade = upgrade;
  }

  protected checkBeginning(text: string): void {
    if (!'HTTP/1.'.startsWith(text.slice(0, 7))) throw badStatusLine(text);
  }

  protected repair(text: string, part: 'head' | 'chunkLine' | 'trailers'): string {
    this.hasRepaired = true;
    return part === 'chunkLine' ? repairChunkLine(text) : repairLines(text, part === 'head');
  }

  protected parseHead(written: string): ResponseHead {
    const isStrict = STATUS_LINE.test(written) && areHeaderLines(written, written.indexOf('\n') + 1);
    const text = isStrict ? written : this.repair(written, 'head');
    const lineEnd = text.indexOf('\r');
    if (!isStrict && !STATUS_LINE.test(text)) throw badStatusLine(text);
    if (!isStrict && !areHeaderLines(text, lineEnd + 2)) throw badHeaderLine(text, lineEnd + 2, 'head');

    const status = Number(text.slice(9, 12));
    const statusText = text.slice(STATUS_TEXT_OFFSET, lineEnd);
    const headers = readHeaderLines(text, lineEnd + 2);
    const length = lengthOf(headers);
    const isChunked = isChunkedBy(headers, length);
    const upgrade = this.#upgradeOf(status, headers);
    const framing = this.#framingOf(status, isChunked ? 'chunked' : length);

    const connection = headers.get('connection') ?? '';
    const keepAlive = headers.get('keep-alive');
    const persists = text[7] === '1' || (hasToken(connection, 'keep-alive') && !isChunked);
    // A backend that frames a 204 may well send that body too.
    const isDoubtful = framing === 'untilClose' || (status === 204 && (isChunked || Boolean(length)));
    const isReusable = persists && !isDoubtful && !hasToken(connection, 'close');
    removeHopByHop(headers, connection);
    return { status, statusText, headers, length, framing, keepAlive, upgrade, isReusable };
  }

  #upgradeOf(status: number, headers: HeaderList): string | undefined {
    if (status !== 101) return status === 426 ? tunnelledProtocols(headers) : undefined;
    const protocol = this.#offeredUpgrade && agreedProtocol(this.#offeredUpgrade, headers);
    if (!protocol) throw new MalformedMessage('it switches to a protocol that was not asked for');
    return protocol;
  }

  #framingOf(status: number, stated: number | 'chunked' | undefined): Framing {
    if (status === 101) return 'untilClose';
    if (status < 200 && stated) throw new MalformedMessage('an interim response has a body');
    if (status < 200 || isBodiless(status, this.#method)) return 0;
    return stated ?? 'untilClose';
  }
}

/** One length may be given several times (RFC 9110, 8.6). */
function lengthOf(headers: HeaderList): number | undefined {
  const written = headers.get('content-length');
  if (written === undefined) return undefined;
  if (!written.includes(',')) return parseLength(written);
  const [first, ...others] = written.split(',').map((item) => parseLength(item.trim()));
  if (others.some((other) => other !== first)) throw new MalformedMessage('its Content-Length headers differ');
  return first;
}

function isChunkedBy(headers: HeaderList, length: number | undefined): boolean {
  const coding = headers.get('transfer-encoding')?.toLowerCase();
  if (coding === undefined) return false;
  if (length !== undefined) throw new MalformedMessage('it has both a Content-Length and a Transfer-Encoding');
  // HTTP/1.1 once had this name for no coding at all.
  if (coding === 'identity') return false;
  if (coding !== 'chunked') throw new MalformedMessage('it has a transfer coding other than chunked');
  return true;
}

function removeHopByHop(headers: HeaderList, connection: string): void {
  if (connection !== '' && connection !== 'keep-alive') {
    const named = new Set(headers.tokens('connection'));
    headers.removeWhere((key) => named.has(key));
  }
  headers.removeWhere(isHopByHop);
}

function isHopByHop(key: string): boolean {
  return HOP_BY_HOP.has(key);
}

/** Mends line ends without a carriage return, blanks before a colon, and folded lines (RFC 9112, 2.2, 5.1 and 5.2). */
function repairLines(text: string, hasStatusLine: boolean): string {
  const lines = text.split(/\r?\n/);
  const repaired = hasStatusLine ? [repairStatusLine(lines.shift() as string)] : [];
  const firstHeader = repaired.length;
  for (const line of lines) {
    const continuesHeader = /^[ \t]/.test(line) && repaired.length > firstHeader;
    if (continuesHeader) repaired.push(`${repaired.pop()} ${line.replace(/^[ \t]+/, '')}`);
    else repaired.push(line.replace(/^([^ \t:]+)[ \t]+:/, '$1:'));
  }
  return repaired.join('\r\n');
}

function repairStatusLine(line: string): string {
  return line.replace(/^(\S+)[ \t]+(\d+)(?:[ \t]+|$)/, '$1 $2 ');
}

/** Mends the line end, and blanks after the size and within its extensions (RFC 9112, 7.1.1). Those are not passed on. */
function repairChunkLine(line: string): string {
  const parts = line.replace(/\r?\n$/, '').split(/([;=])/);
  const startsWithBlank = /^[ \t]/.test(line);
  return startsWithBlank ? line : `${parts.map((part) => withoutOuterBlanks(part)).join('')}\r\n`;
}

function badStatusLine(text: string): MalformedMessage {
  return new MalformedMessage('its first line is not an HTTP/1.1 status line', 400, startOfLine(text));
}
