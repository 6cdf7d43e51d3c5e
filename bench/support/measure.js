// Reads a process's cost from /proc, and prints results.
import { readdirSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { cleanUp } from '../../test/support/cleanup.js';

/** A process and all that it has started. */
export function familyOf(pid) {
  const children = threadsOf(pid).flatMap((thread) =>
    readFileSync(`${thread}/children`, 'utf8').split(' ').filter(Boolean),
  );
  return [pid, ...children.flatMap(familyOf)];
}

const threadsOf = (pid) => readdirSync(`/proc/${pid}/task`).map((id) => `/proc/${pid}/task/${id}`);
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** User and system time of all live threads and child processes. `stat` has the same, but in steps of 10 ms. */
export function cpuSeconds(pid) {
  const threads = familyOf(pid).flatMap(threadsOf);
  const nanoseconds = threads.map((thread) => Number(readFileSync(`${thread}/schedstat`, 'utf8').split(' ')[0]));
  return sum(nanoseconds) / 1e9;
}

/** Resident memory now, or with "VmHWM" at its highest. */
export function residentMiB(pid, field = 'VmRSS') {
  const pattern = new RegExp(`${field}:\\s+(\\d+)`);
  return (
    sum(familyOf(pid).map((member) => Number(pattern.exec(readFileSync(`/proc/${member}/status`, 'utf8'))[1]))) / 1024
  );
}

export const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const rounded = (value) => (Math.abs(value) >= 100 ? value.toFixed(0) : Number(value.toPrecision(3)).toString());

/** As Markdown. The first row's keys are the heads. */
export function printTable(title, rows) {
  const heads = Object.keys(rows[0]);
  const cell = (value) => (typeof value === 'number' ? rounded(value) : (value ?? ''));
  const lines = [heads, heads.map(() => '---'), ...rows.map((row) => heads.map((head) => cell(row[head])))];
  const widths = heads.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  console.log(`\n${title}\n`);
  for (const line of lines) console.log(`| ${line.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`);
}

/** Each is [what, value, limit, aim]. A value over its limit fails the run; a missed aim is only shown. */
export function printVerdicts(figures) {
  const verdictOf = (value, limit, aim) => {
    if (!(value <= (limit ?? Infinity))) return 'FAILS';
    if (aim === undefined) return 'holds';
    return value <= aim ? 'aim met' : 'aim missed';
  };
  const rows = figures.map(([Figure, Value, Limit, Aim]) => ({
    Figure,
    Value,
    Limit,
    Aim,
    Verdict: verdictOf(Value, Limit, Aim),
  }));
  printTable('Against the targets', rows);
  if (rows.some(({ Verdict }) => Verdict === 'FAILS')) process.exitCode = 1;
}

/** Runs a benchmark, and stops all that it has started, however it ends. */
export async function benchmark(main) {
  process.once('SIGINT', () => cleanUp().finally(() => process.exit(130)));
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
  try {
    await main();
  } finally {
    await cleanUp();
  }
}
