// Header names that most messages carry. Taking them from here makes no new strings, and later look-ups by name
// then compare pointers instead of characters.

export interface CommonName {
  readonly name: string;
  /** In lower case. */
  readonly key: string;
}

const NAMES = `
  Accept Accept-Encoding Accept-Language Accept-Ranges Access-Control-Allow-Origin Age Authorization Cache-Control
  Connection Content-Encoding Content-Length Content-Security-Policy Content-Type Cookie Date ETag Expires Host
  If-Modified-Since If-None-Match Keep-Alive Last-Modified Location Origin Pragma Priority Range Referer Sec-CH-UA
  Sec-CH-UA-Mobile Sec-CH-UA-Platform Sec-Fetch-Dest Sec-Fetch-Mode Sec-Fetch-Site Sec-Fetch-User Server Set-Cookie
  Strict-Transport-Security Transfer-Encoding Upgrade Upgrade-Insecure-Requests User-Agent Vary
  X-Content-Type-Options X-Forwarded-For X-Forwarded-Host X-Forwarded-Port X-Forwarded-Prefix X-Forwarded-Proto
  X-Frame-Options X-Powered-By X-Request-Id`;

const SLOTS = 1024;
const bySlot: CommonName[][] = Array.from({ length: SLOTS }, () => []);
const lineStarts = new Map<string, string>();

// V8 keeps one copy of each property name, which is the same as that of a literal with those characters.
const spellings = Object.fromEntries(
  NAMES.trim()
    .split(/\s+/)
    .map((name) => [name.toLowerCase(), name]),
);
for (const [key, capitalized] of Object.entries(spellings)) {
  for (const name of [key, capitalized]) {
    bySlot[slotOf(name, 0, name.length)]?.push({ name, key });
    // Unlike `+`, joining gives a string of one piece.
    lineStarts.set(name, ['\r\n', name, ': '].join(''));
  }
}

function slotOf(text: string, start: number, end: number): number {
  return (37 * (end - start) + 11 * text.charCodeAt(start) + 5 * text.charCodeAt(end - 1)) % SLOTS;
}

/** The name that stands in `text` from `start` to `end`, if it is a common one in a common spelling. */
export function commonNameAt(text: string, start: number, end: number): CommonName | undefined {
  for (const common of bySlot[slotOf(text, start, end)] as CommonName[]) {
    if (common.name.length === end - start && text.startsWith(common.name, start)) return common;
  }
  return undefined;
}

/** What stands before a header's value, from the end of the line before. */
export function lineStartOf(name: string): string {
  return lineStarts.get(name) ?? `\r\n${name}: `;
}
