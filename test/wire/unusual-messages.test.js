// Requests and responses that are rare, or wrong, and what the log says about them.
import { once } from 'node:events';
import { startGateway } from '../support/gateway.js';
import { connectRaw, sendRaw, startRawBackend } from '../support/http.js';
import { routeTo } from '../support/resources.js';

let gateway;
/** What the backend does with the next requests, and the last head that it got. */
let script, received;

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
const answerWith = (text) => (script = (socket) => socket.write(text, 'latin1'));
const request = (start, lines = '') => `${start} HTTP/1.1\r\nHost: gw\r\nConnection: close\r\n${lines}\r\n`;
const logOf = (text) => gateway.logged(({ requestId }) => requestId === /X-Request-Id: (\S+)/.exec(text)[1]);

beforeAll(async () => {
  const backend = await startRawBackend((socket, head) => script(socket, (received = head)));
  gateway = await startGateway([
    routeTo('app', backend, { circuitBreaker: { enabled: false } }),
    routeTo('guarded', backend, { circuitBreaker: { minimumRequests: 3 } }),
    routeTo('hasty', backend, { timeouts: { idle: '200ms' } }),
  ]);
});

beforeEach(() => {
  received = undefined;
  answerWith(OK);
});

describe('requests', () => {
  const utf8 = Buffer.from('/blå?q=日本語à').toString('latin1');
  test.each([
    ['LIST', '/v1/secret'],
    ['QUERY', '/search'],
    ['VERSION-CONTROL', '/file'],
    ['GET', utf8],
    ['GET', '/a?b={"c":[1|2]}'],
  ])('%s %s is passed on as it is', async (method, target) => {
    expect(await sendRaw(gateway.port, request(`${method} /app${target}`))).toMatch(/ok$/);
    expect(received.split('\r\n')[0]).toBe(`${method} ${target} HTTP/1.1`);
  });

  test.each(['DELETE', 'GET', 'MKCOL', 'POST'])('%s keeps its Content-Length: 0', async (method) => {
    await sendRaw(gateway.port, request(`${method} /app/`, 'Content-Length: 0\r\n'));
    expect(received.match(/content-length.*/gi)).toEqual(['Content-Length: 0']);
  });

  test.each([
    [400, 'CONNECT is not supported', request('CONNECT /app/x')],
    [400, 'CONNECT is not supported', request('CONNECT backend:443')],
    [400, 'not a word in capitals', request('delete /app/')],
    [400, 'not a path', request('GET *')],
    [400, 'not a path', request('GET app/x')],
    [400, 'no Host header', 'GET /app/ HTTP/1.1\r\nConnection: close\r\n\r\n'],
    [400, 'has a name that is not valid (the line starts with "Bad Name")', request('GET /app/', 'Bad Name: hush\r\n')],
    [400, 'its first line is not', 'GET /app/?token=hush and more HTTP/1.1\r\n\r\n'],
    [400, 'it is TLS', '\x16\x03\x01\x02\x00\x01'],
    [400, 'a chunk size is not valid', `${request('PUT /app/', 'Transfer-Encoding: chunked\r\n')}zz\r\n`],
    [431, 'larger than 64 KiB', request('GET /app/', `Cookie: ${'hush'.repeat(20_000)}\r\n`)],
    [505, 'version of HTTP', 'GET /app/ HTTP/3.0\r\n\r\n'],
  ])('%i is logged under the id that the client got, with the cause: %s', async (status, cause, text) => {
    const response = await sendRaw(gateway.port, text);
    const line = await logOf(response);
    expect(response.slice(9, 12)).toBe(String(status));
    expect(line).toMatchObject({ status, clientIP: '127.0.0.1', cause: expect.stringContaining(cause) });
    expect([received, JSON.stringify(line).includes('hush')]).toEqual([undefined, false]);
  });

  test('a body that turns out malformed is logged with its route', async () => {
    const client = await connectRaw(gateway.port);
    script = () => client.write('zz\r\n');
    client.write(request('PUT /app/late', 'Transfer-Encoding: chunked\r\n'));
    await client.closed;
    expect(await logOf(client.text)).toMatchObject({
      status: 400,
      route: 'default/app',
      cause: expect.stringContaining('chunk size'),
    });
  });

  test.each([
    ['an unknown method', request('LIST /guarded/')],
    ['an Upgrade', request('GET /guarded/', 'Connection: Upgrade\r\nUpgrade: foo\r\n')],
    ['a GET with a body', `${request('GET /guarded/', 'Content-Length: 1\r\n')}x`],
    ['raw UTF-8', request(`GET /guarded${utf8}`)],
    ['a large head', request('GET /guarded/', `X-Long: ${'x'.repeat(20_000)}\r\n`)],
  ])('a backend that hangs up on %s keeps its breaker closed', async (_, text) => {
    script = (socket) => socket.destroy();
    for (let count = 0; count < 10; count++) expect(await sendRaw(gateway.port, text)).toMatch(/^HTTP\/1.1 502 /);
    answerWith(OK);
    expect((await gateway.send('/guarded/')).text).toBe('ok');
  });

  test('the connection of a GET with a body, which a backend may not have read, is not used again', async () => {
    let closed;
    script = (socket) => ((closed = once(socket, 'close')), socket.write(OK));
    expect(await sendRaw(gateway.port, `${request('GET /app/', 'Content-Length: 5\r\n')}GET /`)).toMatch(/ok$/);
    await closed;
  });
});

describe('responses', () => {
  test("a device's response reaches the client in the strict form", async () => {
    answerWith('HTTP/1.0 200 OK\nServer : cam\nContent-Length: 2\nX-Fold: a\n b\nContent-Length: 2\n\nok');
    const text = await sendRaw(gateway.port, request('GET /app/'));
    expect(text).toMatch(/^HTTP\/1.1 200 OK\r\nServer: cam\r\nX-Fold: a b\r\n.*\r\n\r\nok$/s);
    expect(text.match(/Content-Length: .*/g)).toEqual(['Content-Length: 2']);
  });

  test("a 502's log line names the line at fault, and the client is not shown it", async () => {
    answerWith('HTTP/1.1 200 OK\r\nServer: cam\r\nBad Name: hush\r\n\r\n');
    const text = await sendRaw(gateway.port, request('GET /app/'));
    expect(text).toMatch(/^HTTP\/1.1 502 /);
    expect(text).not.toMatch(/Bad Name|hush/);
    expect((await logOf(text)).cause).toBe(
      'line 3 of its head has a name that is not valid (the line starts with "Bad Name")',
    );
  });

  test('interim responses are passed on at once, without sensitive headers, and not to HTTP/1.0', async () => {
    const hints = 'HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n';
    const interims = `HTTP/1.1 102 Processing\r\n\r\n${hints}Set-Cookie: a=1\r\nConnection: x\r\n\r\n`;
    let upstream;
    script = (socket) => (upstream = socket).write(interims);
    const client = await connectRaw(gateway.port);
    client.write(request('GET /app/'));
    expect(await client.until(/preload/)).toBe(`HTTP/1.1 102 Processing\r\n\r\n${hints}\r\n`);
    upstream.write(OK);
    await client.until(/ok$/);

    answerWith(interims + OK);
    expect(await sendRaw(gateway.port, 'GET /app/ HTTP/1.0\r\n\r\n')).toMatch(/^HTTP\/1.1 200 /);
  });

  test('status 999 is passed on', async () => {
    answerWith('HTTP/1.1 999 Request denied\r\nContent-Length: 2\r\n\r\nno');
    expect(await sendRaw(gateway.port, request('GET /app/'))).toMatch(/^HTTP\/1.1 999 Request denied\r\n.*no$/s);
  });

  const half = 'HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nha';
  test.each([
    ['the body stalled for 200 ms', (socket) => socket.write(half)],
    ['the backend closed the connection within the body', (socket) => socket.end(half)],
  ])('a body that is cut is logged: %s', async (cause, action) => {
    script = action;
    const text = await sendRaw(gateway.port, request('GET /hasty/'));
    expect(await logOf(text)).toMatchObject({ status: 200, bytes: 2, cause: `the response was cut short: ${cause}` });
  });

  test('so is an upload that stalls', async () => {
    script = () => {};
    const text = await sendRaw(gateway.port, `${request('PUT /hasty/', 'Content-Length: 4\r\n')}ha`);
    expect((await logOf(text)).cause).toMatch(/the body stalled for 200 ms/);
  });
});
