import { earlyRenewalsAfter, isDue, pauseAfter } from '../../src/certificates/schedule.ts';

const [MINUTE, DAY] = [60_000, 86_400_000];
const directoryURL = 'https://authority.test/dir';
const issued = { directoryURL, at: 0, earlyRenewals: 0 };
const failure = { directoryURL, count: 1, message: '', at: 70 * DAY, retryAt: 71 * DAY };

test.each([
  ['there is no certificate', true, { validity: undefined, state: {} }],
  ['just under two thirds have passed', false, { now: 60 * DAY - 1 }],
  ['two thirds have passed', true, { now: 60 * DAY }],
  ['a 30-second certificate is 20 seconds old', true, { validity: { from: 0, to: 30_000 }, now: 20_000 }],
  ['a ten-year certificate is new', false, { validity: { from: 0, to: 3650 * DAY } }],
  ['the authority asks for it earlier', true, { suggestedAt: DAY }],
  ['the authority would wait longer', true, { suggestedAt: 80 * DAY, now: 60 * DAY }],
  ['an order is under way', true, { state: { issued, order: { directoryURL } } }],
  [
    'the certificate is from another authority',
    true,
    { state: { issued: { ...issued, directoryURL: 'https://staging.test' } } },
  ],
  ['a pause is running', false, { state: { issued, failure }, now: 70.5 * DAY }],
  [
    'an early renewal has failed, and its pause is over',
    true,
    { state: { issued, failure: { ...failure, at: 0, retryAt: 1 } } },
  ],
  [
    'only another authority has failed',
    false,
    { state: { issued, failure: { ...failure, directoryURL: 'https://staging.test' } } },
  ],
  ['the pause is over', true, { state: { issued, failure }, now: 71 * DAY }],
  ['the pause is from a clock that ran ahead', true, { state: { failure }, validity: undefined }],
  [
    'the last certificate was due at once too',
    false,
    { state: { issued: { ...issued, earlyRenewals: 2 } }, suggestedAt: 0, now: 3 * MINUTE },
  ],
])('when %s, an order is due: %s', (_, due, situation) => {
  expect(isDue({ state: { issued }, validity: { from: 0, to: 90 * DAY }, directoryURL, now: DAY, ...situation })).toBe(
    due,
  );
});

test('pauses grow from a minute to hours, and never undercut Retry-After', () => {
  const minutes = (kind) => [1, 2, 3, 4, 5, 6, 5000].map((failures) => pauseAfter(failures, kind) / MINUTE);
  expect(minutes('refused')).toEqual([1, 4, 16, 64, 256, 360, 360]);
  expect(minutes('away')).toEqual([1, 4, 16, 16, 16, 16, 16]);
  expect([pauseAfter(1, 'away', 1000), pauseAfter(1, 'away', DAY)]).toEqual([MINUTE, DAY]);
});

/** The times at which certificates are issued within some days, if the authority calls each one back at once. */
function issuedWithin(days, lifetime) {
  const times = [];
  let state = {};
  let validity;
  for (let now = 0; now < days * DAY; now += MINUTE) {
    if (!isDue({ state, validity, directoryURL, now, suggestedAt: 0 })) continue;
    const earlyRenewals = earlyRenewalsAfter({ state, validity, directoryURL, now });
    state = { issued: { directoryURL, at: now, earlyRenewals } };
    validity = { from: now, to: now + lifetime };
    times.push(now);
  }
  return times;
}

test.each([90 * DAY, 45 * DAY, 160 * 60 * MINUTE])(
  'certificates of %i ms that are always due at once stay within five a week, and never run out',
  (lifetime) => {
    const times = issuedWithin(60, lifetime);
    expect(times.filter((time, index) => times[index + 5] - time < 7 * DAY)).toEqual([]);
    expect(times.filter((time, index) => times[index + 1] - time > lifetime / 2)).toEqual([]);
  },
);

test('ordinary renewals, and a change of authority, do not count as early', () => {
  const situation = { state: { issued: { ...issued, earlyRenewals: 2 } }, validity: { from: 0, to: 90 * DAY } };
  expect(earlyRenewalsAfter({ ...situation, directoryURL, now: 60 * DAY })).toBe(0);
  expect(earlyRenewalsAfter({ ...situation, directoryURL: 'https://other.test', now: MINUTE })).toBe(0);
});
