import { ByteStore } from '../../src/http/byte-store.ts';
import { MemoryBudget } from '../../src/http/memory-budget.ts';
import { RequestBody } from '../../src/http/request-body.ts';

const KIB = 1024;

let budget, evicted, now;

beforeEach(() => {
  budget = new MemoryBudget();
  budget.capacity = 1000 * KIB;
  evicted = [];
  now = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => now);
});

afterEach(() => jest.restoreAllMocks());

function hold(name, kibibytes, isSpare = false) {
  const account = budget.open({ isSpare, evict: () => evicted.push(name) });
  account.add(kibibytes * KIB);
  return account;
}

function wait(milliseconds) {
  now += milliseconds;
  budget.relieve();
}

test.each([
  [500, { copy: true, costly: true, request: true, connection: true }],
  [700, { copy: false, costly: true, request: true, connection: true }],
  [900, { copy: false, costly: false, request: true, connection: true }],
  [980, { copy: false, costly: false, request: false, connection: false }],
])('with %i of 1,000 drawn, it allows %j', (drawn, allowed) => {
  hold('busy', drawn);
  wait(0);
  expect({
    copy: budget.open().tryAdd(1),
    costly: budget.admits('costly request'),
    request: budget.admits('request'),
    connection: budget.admits('connection'),
  }).toEqual(allowed);
});

test('an unfinished head goes first, an idle connection only after a while, and neither while its owner runs', async () => {
  hold('busy', 840);
  hold('idle', 50, true);
  hold('head', 68, true);
  expect(evicted).toEqual([]);
  await Promise.resolve();
  expect(evicted).toEqual(['head']);
  wait(3000);
  expect([evicted, budget.used, budget.shortages.eviction]).toEqual([['head', 'idle'], 840 * KIB, 2]);
});

test('when it is full, a stalled transfer makes room, and a moving one or an idle tunnel does not', () => {
  const moving = hold('moving', 700);
  hold('stalled', 150);
  hold('tunnel', 45);
  wait(3000);
  expect(evicted).toEqual([]);
  moving.add(80 * KIB);
  wait(100);
  expect([evicted, budget.admits('request')]).toEqual([['stalled'], true]);
});

test('a burst that fills it right after a search is not refused while a stalled transfer could make room', async () => {
  hold('tunnel', 50);
  hold('stalled', 150);
  wait(3000);
  const moving = hold('moving', 700);
  await Promise.resolve();
  expect(evicted).toEqual([]);

  moving.add(80 * KIB);
  expect([budget.admits('connection'), budget.admits('request')]).toEqual([true, true]);
  await Promise.resolve();
  expect(evicted).toEqual(['stalled']);

  moving.add(150 * KIB);
  await Promise.resolve();
  expect([budget.admits('connection'), budget.admits('request')]).toEqual([false, false]);
});

test('when it is overdrawn, the largest goes, whatever it is doing, and is charged no more', () => {
  hold('small', 300);
  const large = hold('large', 750);
  wait(0);
  large.add(KIB);
  large.remove(2 * KIB);
  expect([evicted, budget.used]).toEqual([['large'], 300 * KIB]);
});

test('kept bytes cost the same in any pieces, and come back unchanged', () => {
  const bytes = Buffer.from(Array.from({ length: 40_000 }, (_, index) => index % 251));
  for (const size of [1, 999, 16 * KIB, 40_000]) {
    const store = new ByteStore(budget.open());
    for (let at = 0; at < bytes.length; at += size) store.append(bytes.subarray(at, at + size));
    expect([budget.used, store.toBuffer().equals(bytes)]).toEqual([48 * KIB, true]);
    store.clear();
  }
  expect(budget.used).toBe(0);
});

test.each([
  ['is kept for a resend', 0, true],
  ['is only streamed when memory is tight', 700, false],
])('a body %s', (_, drawn, canResend) => {
  hold('others', drawn);
  const body = new RequestBody({ account: budget.open(), onFirstRead() {}, resumeBody() {} }, undefined);
  let received = '';
  body.sendTo({ write: (chunk) => Boolean((received += chunk)), end() {} });
  body.push(Buffer.from('hello'));
  expect([received, body.canResend, budget.shortages.copy]).toEqual(['hello', canResend, Number(!canResend)]);
  body.drain();
  expect(budget.used).toBe(drawn * KIB);
});
