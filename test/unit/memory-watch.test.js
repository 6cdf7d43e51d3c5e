// The watch in a cgroup v2, whose files are made up here.
import fs from 'node:fs';
import { MemoryWatch } from '../../src/cli/memory-watch.ts';
import { MemoryBudget } from '../../src/http/memory-budget.ts';

jest.mock('../../src/cli/heap.ts', () => ({ collectGarbage() {}, favourSize() {} }));

const MIB = 2 ** 20;

let budget, socketMiB, evicted;

function startWatch(residentMiB) {
  const files = () => ({
    '/proc/self/cgroup': '0::/pod\n',
    '/sys/fs/cgroup/pod/memory.max': `${256 * MIB}\n`,
    '/sys/fs/cgroup/pod/memory.stat': `anon 1\nsock ${socketMiB * MIB}\n`,
  });
  const { readFileSync } = fs;
  jest.spyOn(fs, 'readFileSync').mockImplementation((file, ...rest) => files()[file] ?? readFileSync(file, ...rest));
  jest.spyOn(process, 'constrainedMemory').mockReturnValue(256 * MIB);
  jest.spyOn(process.memoryUsage, 'rss').mockReturnValue(residentMiB * MIB);
  jest.useFakeTimers({ doNotFake: ['queueMicrotask', 'nextTick'] });
  [budget, socketMiB, evicted] = [new MemoryBudget(), 0, 0];
  new MemoryWatch(budget, { warn() {} }).start(256 * MIB);
}

async function startDownloads(count) {
  for (let index = 0; index < count; index++) budget.open({ isSpare: false, evict: () => evicted++ }).add(64 * 1024);
  await Promise.resolve();
}

afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

test('a few downloads are closed at once when their socket buffers fill the cgroup', async () => {
  startWatch(80);
  socketMiB = 200;
  await startDownloads(80);
  expect(evicted).toBeGreaterThan(60);
});

test('the same downloads are served when the routes fill it', async () => {
  startWatch(250);
  socketMiB = 2;
  await startDownloads(80);
  expect([evicted, budget.capacity]).toEqual([0, 8 * MIB]);
});
