// Keeps the memory budget in line with the process's limit. Accounts are estimates, and garbage, routes and the
// allocator take memory too. So the capacity is not fixed: it is what is drawn now, plus what is measured to be free.
import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { dropFreeBlocks } from '../http/byte-store.ts';
import type { MemoryBudget, Shortage } from '../http/memory-budget.ts';
import type { Logger } from '../telemetry/log.ts';
import { collectGarbage, favourSize } from './heap.ts';
import { MemoryGauge } from './memory-gauge.ts';

const MIB = 1024 * 1024;
const USABLE_HEAP_SHARE = 0.85;
/** Even when the routes alone fill the limit, some traffic is served. */
const LEAST_CAPACITY = 8 * MIB;
/** Not so if socket buffers take this share of the cgroup. Eighty unread downloads fit in 8 MiB, yet can fill it. */
const SOCKETS_TO_BLAME = { share: 0.25, leastCapacity: MIB };
/** With less than this drawn, the process is measured seldom, so that it rests when it is idle. */
const QUIET_BYTES = MIB;
const INTERVAL_MS = { quiet: 1000, busy: 100 };
/** Collections that the watch asks for take at most one part in this many of the time: more when the limit is at hand. */
const COLLECTION_PAUSE_FACTOR = { tight: 10, full: 2 };
const COLLECTION_WORTH_BYTES = 4 * MIB;
const WARNING_INTERVAL_MS = 60_000;

const WARNINGS: Record<Shortage, string> = {
  copy: 'bodies are not kept for retries, mirrors or stale responses',
  connection: 'refusing new connections',
  request: 'refusing new requests',
  eviction: 'closing idle and unfinished connections, and if need be those that hold the most',
};

/** The cgroup's limit, which in a pod is the container's. Without one, the machine's memory. */
export function memoryLimit(): number {
  return Math.min(process.constrainedMemory() || Infinity, totalmem());
}

export class MemoryWatch {
  readonly #budget: MemoryBudget;
  readonly #log: Logger;
  readonly #warnedAt = new Map<Shortage, number>();
  readonly #readSocketBytes = socketBytesReader();
  #gauge = new MemoryGauge(Infinity);
  readonly #manySocketBytes = SOCKETS_TO_BLAME.share * memoryLimit();
  #socketBytes = 0;
  /** Set while the next measurement is far off. */
  #rest: NodeJS.Timeout | undefined;
  #isNearLimit = false;
  #lastCollection = { startedAt: 0, milliseconds: 0 };
  #releasedAtCollection = 0;

  constructor(budget: MemoryBudget, log: Logger) {
    this.#budget = budget;
    this.#log = log;
  }

  start(limit: number): void {
    const budget = this.#budget;
    this.#gauge = new MemoryGauge(limit);
    budget.limit = limit;
    budget.onGrowth = () => (this.#rest && budget.used >= QUIET_BYTES ? this.#tick() : this.#measure());
    budget.onShortage = (shortage) => this.#warn(shortage);
    this.#tick();
  }

  #tick(): void {
    clearTimeout(this.#rest);
    const isQuiet = this.#budget.used < QUIET_BYTES;
    this.#socketBytes = this.#readSocketBytes();
    dropFreeBlocks();
    this.#measure();
    const timer = setTimeout(() => this.#tick(), isQuiet ? INTERVAL_MS.quiet : INTERVAL_MS.busy).unref();
    this.#rest = isQuiet ? timer : undefined;
  }

  #measure(): void {
    const budget = this.#budget;
    budget.capacity = this.#capacity();
    if (budget.isTight && this.#collectIfWorthIt()) budget.capacity = this.#capacity();
    favourSize(budget.isTight);
    budget.relieve();
  }

  #capacity(): number {
    const { used } = this.#budget;
    const { heap_size_limit: heapLimit, used_heap_size: heapUsed } = getHeapStatistics();
    const taken = process.memoryUsage.rss() + this.#socketBytes;
    this.#isNearLimit = this.#gauge.free(taken) < LEAST_CAPACITY;
    const freeInHeap = USABLE_HEAP_SHARE * heapLimit - heapUsed;
    const least = this.#socketBytes > this.#manySocketBytes ? SOCKETS_TO_BLAME.leastCapacity : LEAST_CAPACITY;
    return Math.max(least, Math.min(this.#gauge.capacity(taken, used), used + freeInHeap));
  }

  /** V8 does not know the limit, and would leave the buffers of closed connections lying for too long. */
  #collectIfWorthIt(): boolean {
    const startedAt = performance.now();
    const released = this.#budget.drawnInAll - this.#budget.used;
    const factor = COLLECTION_PAUSE_FACTOR[this.#isNearLimit ? 'full' : 'tight'];
    const isTooSoon = startedAt < this.#lastCollection.startedAt + factor * this.#lastCollection.milliseconds;
    if (isTooSoon || released - this.#releasedAtCollection < COLLECTION_WORTH_BYTES) return false;
    collectGarbage();
    this.#releasedAtCollection = released;
    this.#lastCollection = { startedAt, milliseconds: performance.now() - startedAt };
    return true;
  }

  #warn(shortage: Shortage): void {
    const now = performance.now();
    if (now - (this.#warnedAt.get(shortage) ?? -Infinity) < WARNING_INTERVAL_MS) return;
    this.#warnedAt.set(shortage, now);
    const { limit, used } = this.#budget;
    const fields = { limitMiB: Math.round(limit / MIB), trafficMiB: Math.round(used / MIB) };
    this.#log.warn(fields, `memory is short: ${WARNINGS[shortage]}; raise the memory limit or add replicas`);
  }
}

/** Under cgroup v2 the kernel's socket buffers count against the limit too, though not as resident memory. */
function socketBytesReader(): () => number {
  const group = /^0::(.*)$/m.exec(textOf('/proc/self/cgroup'))?.[1];
  const folder = `/sys/fs/cgroup${group}`;
  if (group === undefined || !/^\d/.test(textOf(`${folder}/memory.max`))) return () => 0;
  return () => Number(/^sock (\d+)$/m.exec(textOf(`${folder}/memory.stat`))?.[1] ?? 0);
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
