// One budget for all that traffic makes the process keep: connections, heads, bodies, windows and copies.

/** From this share of the capacity on, nothing optional is kept, and nobody reads ahead. */
const TIGHT_SHARE = 0.6;
/** From this share on, connections that carry no request are closed, and costly requests are refused. */
const CROWDED_SHARE = 0.88;
/** From this share on, stalled transfers are ended, or else new work is refused. The rest is for work that is under way. */
const FULL_SHARE = 0.97;
/** Unfinished heads get this share of the limit at most. Memory that they had once is slow to serve anything else. */
const HEADS_SHARE = 0.05;
/** Evictions go this far below the share that started them, so that the next byte does not start them again. */
const RELIEF_SHARE = 0.03;
/** While it stays crowded, the holders are looked through this often. */
const SEARCH_INTERVAL_MS = 50;
/** An account with more than this holds buffers, beside what any connection and request cost. */
const LARGE_BYTES = 60 * 1024;
/** An account that has not changed for this long is idle, or its client has stopped reading or sending. */
const STILL_MS = 2000;
/** Each time that this much more has been drawn, the capacity is brought up to date. */
const GROWTH_STEP_BYTES = 2 * 1024 * 1024;

/** Something that can be ended to get its memory back. Usually it is a client's connection. */
export interface Holder {
  /** No request is under way: it is idle, or has not finished its handshake or its head. */
  readonly isSpare: boolean;
  /** It is spare, and holds part of a head. */
  readonly hasUnfinishedHead?: boolean;
  /** Ends it. Its account has been closed already. */
  evict(): void;
}

/** What the budget has cost a client: a new connection or request, an optional copy, or a holder that was ended. */
export type Shortage = 'connection' | 'request' | 'copy' | 'eviction';

export class MemoryBudget {
  /** Of the whole process. Like the other figures here, it is in bytes. */
  limit = Infinity;
  /** What traffic may draw. */
  capacity = Infinity;
  used = 0;
  /** Since the start, whether or not it has been given back. */
  drawnInAll = 0;
  /** The time of the last `relieve`, which is exact enough for accounts, and costs them nothing. */
  now = 0;
  readonly shortages: Record<Shortage, number> = { connection: 0, request: 0, copy: 0, eviction: 0 };
  onShortage: (shortage: Shortage) => void = () => {};
  /** Sets `capacity` anew. */
  onGrowth: () => void = () => {};

  readonly #holders = new Map<Account, Holder>();
  #isReliefDue = false;
  #nextGrowthAt = GROWTH_STEP_BYTES;
  #nextHeadCountAt = 0;
  #searchedAt = -Infinity;
  /** It is full, and the last search has found too little to end. */
  #staysFull = false;

  /** Grant no larger windows, and buffer as little as will keep the traffic moving. */
  get isTight(): boolean {
    return this.used > TIGHT_SHARE * this.capacity;
  }

  get isCrowded(): boolean {
    return this.used > CROWDED_SHARE * this.capacity;
  }

  get isFull(): boolean {
    return this.used > FULL_SHARE * this.capacity;
  }

  get #isOverdrawn(): boolean {
    return this.used > this.capacity;
  }

  /** Whether new work may start. A refusal is counted and logged. */
  admits(work: 'connection' | 'request' | 'costly request'): boolean {
    if (!this.isCrowded) return true;
    const hasNoRoom = this.#isOverdrawn || (this.isFull && this.#staysFull);
    // Tunnels and large heads must leave room for ordinary requests.
    if (work !== 'costly request' && !hasNoRoom) return true;
    this.noteShortage(work === 'connection' ? work : 'request');
    return false;
  }

  noteShortage(shortage: Shortage): void {
    this.shortages[shortage]++;
    this.onShortage(shortage);
  }

  /** An account with a holder may be evicted, and is remembered until it is closed. */
  open(holder?: Holder): Account {
    const account = new Account(this);
    if (holder) this.#holders.set(account, holder);
    return account;
  }

  /** For accounts. Evictions wait until the caller has returned, so that it is never ended in the middle of a step. */
  charge(bytes: number): void {
    this.used += bytes;
    this.drawnInAll += bytes;
    if (this.#isReliefDue || (this.drawnInAll < this.#nextGrowthAt && !this.isCrowded)) return;
    this.#isReliefDue = true;
    queueMicrotask(() => this.#afterCharges());
  }

  /** For accounts. */
  forget(account: Account): void {
    this.#holders.delete(account);
  }

  /**
   * Ends holders, in three steps: spare ones, then stalled ones that hold buffers, and only when the process would otherwise
   * be killed, any. The first two make room for new work. A connection that has just come is given time to ask.
   */
  relieve(): void {
    const now = (this.now = Math.round(performance.now()));
    const wasFull = this.isFull;
    if (!wasFull) this.#staysFull = false;
    const isUrgent = this.#isOverdrawn || (wasFull && !this.#staysFull);
    if (!this.isCrowded || (!isUrgent && now - this.#searchedAt < SEARCH_INTERVAL_MS)) return;

    const below = (share: number): number => (share - RELIEF_SHARE) * this.capacity;
    this.#evictDownTo(below(CROWDED_SHARE), (account, { isSpare }) => isSpare && (account.isLarge || account.isStill));
    if (wasFull) this.#evictDownTo(below(FULL_SHARE), (account) => account.isLarge && account.isStill);
    if (this.#isOverdrawn) this.#evictDownTo(below(1), () => true);
    this.#staysFull = this.isFull;
    if (this.isCrowded) this.#searchedAt = now;
  }

  #afterCharges(): void {
    this.#isReliefDue = false;
    if (this.drawnInAll >= this.#nextGrowthAt) {
      this.#nextGrowthAt = this.drawnInAll + Math.min(GROWTH_STEP_BYTES, this.capacity / 16);
      this.#limitHeads();
      this.onGrowth();
    }
    this.relieve();
  }

  /** They are counted only when the whole has grown by a step, so steady traffic never pays for it. */
  #limitHeads(): void {
    this.#nextHeadCountAt = Math.min(this.#nextHeadCountAt, this.used + GROWTH_STEP_BYTES);
    if (this.used < this.#nextHeadCountAt) return;
    let excess = -HEADS_SHARE * this.limit;
    for (const [account, holder] of this.#holders) if (holder.hasUnfinishedHead) excess += account.bytes;
    if (excess > 0) this.#evictDownTo(this.used - excess, (_, holder) => holder.hasUnfinishedHead === true);
    this.#nextHeadCountAt = this.used + GROWTH_STEP_BYTES;
  }

  /** The largest go first. Among equals, the oldest do. */
  #evictDownTo(bytes: number, mayGo: (account: Account, holder: Holder) => boolean): void {
    const candidates = [...this.#holders].filter(([account, holder]) => mayGo(account, holder));
    candidates.sort(([one], [other]) => other.bytes - one.bytes);
    for (const [account, holder] of candidates) {
      if (this.used <= bytes) return;
      account.close();
      this.noteShortage('eviction');
      holder.evict();
    }
  }
}

/** What one owner has drawn from the budget. Once it is closed, every call on it does nothing. */
export class Account {
  bytes = 0;
  #changedAt = 0;
  #isClosed = false;

  constructor(readonly budget: MemoryBudget) {}

  get isLarge(): boolean {
    return this.bytes > LARGE_BYTES;
  }

  get isStill(): boolean {
    return this.budget.now - this.#changedAt > STILL_MS;
  }

  /** For bytes that have to be kept. It never refuses. */
  add(bytes: number): void {
    if (this.#isClosed) return;
    this.bytes += bytes;
    this.#changedAt = this.budget.now;
    this.budget.charge(bytes);
  }

  /** For what can be done without, such as a copy or a larger window. False if that would make memory tight. */
  tryAdd(bytes: number): boolean {
    const { used, capacity } = this.budget;
    if (this.#isClosed || used + bytes > TIGHT_SHARE * capacity) return false;
    this.add(bytes);
    return true;
  }

  remove(bytes: number): void {
    if (this.#isClosed) return;
    this.bytes -= bytes;
    this.#changedAt = this.budget.now;
    this.budget.used -= bytes;
  }

  close(): void {
    this.remove(this.bytes);
    this.#isClosed = true;
    this.budget.forget(this);
  }
}

/** What an open socket costs, by measurement. With TLS most of it is OpenSSL's state and buffers. */
export function socketCost(isSecure: boolean): number {
  return isSecure ? 36 * 1024 : 4 * 1024;
}

/** The process has one memory, so it has one budget. It is without a limit until `serve` gives it one. */
export const memory = new MemoryBudget();
