// Works out from the process's resident memory how much traffic may hold.

/** The rest of the limit is for what grows between two measurements. */
const USABLE_SHARE = 0.96;
/** Beyond this share of the limit, only what is measured to be free counts. */
const DANGER_SHARE = 0.97;
/** Less growth than this is the collector's coming and going. */
const GROWTH_BYTES = 1024 * 1024;

/**
 * Traffic may hold what it holds now, plus what is free. But the allocator seldom gives back what a closed connection
 * had: that memory stays resident, and serves the next one. If it counted as taken, closing connections would never
 * seem to make room. So a capacity that has been reached stands, until the process grows again.
 */
export class MemoryGauge {
  readonly #limit: number;
  #capacity = -Infinity;
  /** What the process took when that capacity was measured. */
  #takenThen = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** `taken` is all that counts against the limit. `used` is traffic's part of it, by the accounts. */
  capacity(taken: number, used: number): number {
    const measured = used + this.free(taken);
    const hasGrown = taken > this.#takenThen + GROWTH_BYTES;
    if (measured >= this.#capacity || hasGrown || taken > DANGER_SHARE * this.#limit) {
      this.#capacity = measured;
      this.#takenThen = taken;
    }
    return this.#capacity;
  }

  free(taken: number): number {
    return USABLE_SHARE * this.#limit - taken;
  }
}
