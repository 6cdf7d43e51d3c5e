// What a test starts is stopped after that test. What `beforeAll` starts is stopped after the file.
const afterFile = [];
let afterTest;

export function onCleanup(stop) {
  (afterTest ?? afterFile).push(stop);
}

/** What `start` starts is stopped after the file, even if a test calls this. */
export async function untilEndOfFile(start) {
  const ofTest = afterTest;
  afterTest = undefined;
  try {
    return await start();
  } finally {
    afterTest = ofTest;
  }
}

async function runAll(stops) {
  for (const stop of stops.reverse()) await stop();
}

// The benchmarks use the same helpers without Jest, and call this themselves.
export function cleanUp() {
  return runAll(afterFile.splice(0));
}

if (typeof afterAll === 'function') {
  beforeEach(() => void (afterTest = []));
  afterEach(async () => {
    const stops = afterTest ?? [];
    afterTest = undefined;
    await runAll(stops);
  });
  afterAll(cleanUp);
}
