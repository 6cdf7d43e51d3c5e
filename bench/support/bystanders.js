// The backend, the ordinary client and the probe of the memory benchmark. Each has a thread of its own, since the
// loads keep the main thread busy for seconds, and that wait would count against the gateway.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { onCleanup } from '../../test/support/cleanup.js';
import { send } from '../../test/support/http.js';
import { startLoadBackend } from './memory-loads.js';

/** A request that takes longer has failed. */
const PATIENCE_MS = 5000;

/** What has gone wrong with a request on a new connection, if anything. */
export function problemAt(port, path) {
  return send(port, path, { signal: AbortSignal.timeout(PATIENCE_MS) }).then(
    ({ status }) => (status === 200 ? undefined : `status ${status}`),
    ({ name, message }) => (name === 'AbortError' ? `no response within ${PATIENCE_MS / 1000} s` : message),
  );
}

/** Each sends one message when it has started. */
const JOBS = {
  async serve() {
    const { host, port, url } = await startLoadBackend();
    parentPort.postMessage({ host, port, url });
  },

  async ask({ port, path }) {
    const tally = { asked: 0, problems: [], slowestMs: 0 };
    let isOver = false;
    parentPort.once('message', () => (isOver = true)).postMessage('started');
    for (; !isOver; await sleep(100)) {
      const startedAt = performance.now();
      const problem = await problemAt(port, path);
      tally.asked++;
      if (problem) tally.problems.push(problem);
      tally.slowestMs = Math.max(tally.slowestMs, Math.round(performance.now() - startedAt));
    }
    parentPort.postMessage(tally);
  },
};

async function startThread(job, options) {
  const thread = new Worker(new URL(import.meta.url), { workerData: { job, options } });
  onCleanup(() => thread.terminate());
  const [message] = await once(thread, 'message');
  return { thread, message };
}

export async function startBackendThread() {
  const { thread, message } = await startThread('serve');
  return { ...message, stop: () => thread.terminate() };
}

/** Asks ten times a second, until the function that it gives is called. That gives the tally. */
export async function keepAsking(port, path) {
  const { thread } = await startThread('ask', { port, path });
  return async () => {
    thread.postMessage('stop');
    const [tally] = await once(thread, 'message');
    return tally;
  };
}

if (!isMainThread) await JOBS[workerData.job](workerData.options);
