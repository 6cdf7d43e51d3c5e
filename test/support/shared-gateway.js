// Starting a process costs more than most tests do. So the tests of a file can take turns with one gateway.
import { onCleanup, untilEndOfFile } from './cleanup.js';
import { startGateway } from './gateway.js';

const idle = [];

/** A request of its own shows when the lines of the last test have all arrived. */
async function emptyLog(gateway) {
  await gateway.send('/next-test');
  await gateway.logged(({ path }) => path === '/next-test');
  gateway.throwIfCrashed();
  gateway.logs.length = 0;
}

/**
 * Like `startGateway`, for a test that needs no flags and leaves the process running.
 * Emptying the table after the test releases its connections, health and breakers. Metrics may carry over, and its
 * health probes stop a moment later, so they may still log.
 */
export async function borrowGateway(manifests) {
  const gateway = idle.pop() ?? (await untilEndOfFile(() => startGateway([])));
  await emptyLog(gateway);
  await gateway.apply(manifests);
  onCleanup(async () => {
    await gateway.apply([]);
    idle.push(gateway);
  });
  return gateway;
}
