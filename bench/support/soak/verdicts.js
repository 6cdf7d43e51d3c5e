// When a soak test passes: every kind of event has happened often enough, nothing has failed, and nothing has grown.
import { printTable, printVerdicts } from '../measure.js';
import { MOMENTS } from './cancelling.js';
import { SITES } from './sites.js';
import { countOf, FAILURES } from './tally.js';
import { ACME_SECONDS } from './world.js';

/** How much more a replica may hold at the end than after the warm-up. */
const LEEWAY = { 'Heap MiB': 2, 'Resident MiB': 10, 'Open files': 4, Timers: 4 };

/** Each is [what, the least number of times]. They are far below the usual rates, so that a slow machine passes too. */
function minimums(minutes) {
  const eachMinute = (times) => Math.max(1, Math.floor(times * minutes));
  const ofSite = ({ kind, certificate }) => [
    [`${kind}: HTTP/1.1 requests`, eachMinute(2000)],
    [`${kind}: HTTP/2 requests`, eachMinute(1000)],
    [`${kind}: WebSocket messages`, eachMinute(1000)],
    [`${kind}: requests beside cancelled streams`, eachMinute(200)],
    [`${kind}: edits`, eachMinute(3)],
    [`${kind}: added and deleted`, eachMinute(2)],
    [`${kind}: new ${certificate} certificates seen`, eachMinute(certificate === 'ACME' ? 60 / ACME_SECONDS : 2)],
  ];
  return [
    ...SITES.flatMap(ofSite),
    ...MOMENTS.map((moment) => [`Streams cancelled ${moment}`, eachMinute(300)]),
    ['Signed-in requests', eachMinute(1000)],
    ["Requests with the other replica's session", eachMinute(400)],
    ['Sessions renewed', eachMinute(15)],
    ['Logins ended at the other replica', eachMinute(10)],
    ['Backends replaced', eachMinute(2)],
    ['API server restarts', 3],
    ['Leaders stopped', 2],
  ];
}

/** Prints three tables, and sets the exit code. `warm` and `last` are what each replica held. */
export function judge(minutes, warm, last) {
  const events = minimums(minutes).map(([Event, least]) => ({
    Event,
    Count: countOf(Event),
    'At least': least,
    Verdict: countOf(Event) >= least ? 'holds' : 'FAILS',
  }));
  printTable('What happened', events);

  const rows = (When, usages) => usages.map((usage, index) => ({ When, Replica: index + 1, ...usage }));
  printTable('What the replicas hold', [...rows('after the warm-up', warm), ...rows('at the end', last)]);

  const growth = (field) => Math.max(...last.map((usage, index) => usage[field] - warm[index][field]));
  printVerdicts([
    [FAILURES, countOf(FAILURES), 0],
    ['Events that were too rare', events.filter(({ Verdict }) => Verdict === 'FAILS').length, 0],
    ...Object.entries(LEEWAY).map(([field, limit]) => [`${field}, growth`, growth(field), limit]),
  ]);
}
