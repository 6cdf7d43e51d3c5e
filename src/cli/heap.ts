import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { dropSpecimens } from '../http/specimens.ts';

/** Two halves of 4 MiB. Under load V8 would take 32 MiB or more, for no less CPU; with less than this, CPU rises. */
const YOUNG_BYTES = 6 * 1024 * 1024;

/** How far the old generation may outgrow what is alive. Left alone, V8 lets it reach four times that. */
const GROWTH_PERCENT = 50;

export function boundHeap(): void {
  setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT}`);
  // V8's middle compiler costs 12 MiB, and only shortens the first seconds under load.
  setFlagsFromString('--no-maglev');
  // Like specimens.ts, this keeps optimized code between bursts. It reaches Node's own classes too, but not in idle time.
  setFlagsFromString('--retain-maps-for-n-gc=1000');
  boundYoungGeneration();
}

/**
 * Keeps the young generation small. `--max-semi-space-size` works only at launch, which a plain `node sluice.js`
 * has no say in, but the factor by which it grows can be changed at any time.
 */
function boundYoungGeneration(): void {
  let mayGrow = true;
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    const isSmall = (young?.space_size ?? 0) < YOUNG_BYTES;
    if (isSmall !== mayGrow) setFlagsFromString(`--semi-space-growth-factor=${isSmall ? 2 : 1}`);
    mayGrow = isSmall;
  }).observe({ type: 'gc' });
}

let favoursSize = false;

/**
 * Makes V8 collect sooner and give freed pages back, which saves 10 to 20 MiB. It is not for all the time: a request
 * then takes up to twice the CPU.
 */
export function favourSize(isWanted: boolean): void {
  if (isWanted !== favoursSize) setFlagsFromString(isWanted ? '--optimize-for-size' : '--no-optimize-for-size');
  favoursSize = isWanted;
}

let collect: (() => void) | undefined;

/** A full collection, now. V8 hands out the function only to a context that is made while its flag is set. */
export function collectGarbage(): void {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  dropSpecimens();
  collect();
}
