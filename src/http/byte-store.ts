// Keeps bytes in blocks of one size, so that what they cost does not depend on the pieces in which they came.
import type { Account } from './memory-budget.ts';

const BLOCK_BYTES = 16 * 1024;
/** Under pressure, many connections are closed at once and others take their blocks. At rest, few are kept. */
const MAX_FREE_BLOCKS = { briefly: 1024, forGood: 64 };

/** Blocks are used again, since a new buffer costs more than copying into an old one. */
const freeBlocks: Buffer[] = [];

/** Call now and then. */
export function dropFreeBlocks(): void {
  freeBlocks.splice(MAX_FREE_BLOCKS.forGood);
}

export class ByteStore {
  length = 0;
  readonly #account: Account;
  #blocks: Buffer[] = [];

  constructor(account: Account) {
    this.#account = account;
  }

  /** Copies bytes that have to be kept. */
  append(bytes: Buffer): void {
    this.#account.add(this.#costOf(bytes));
    this.#copyIn(bytes);
  }

  /** Copies bytes that can be done without. When memory is tight it keeps none of them, and gives false. */
  tryAppend(bytes: Buffer): boolean {
    const cost = this.#costOf(bytes);
    if (cost > 0 && !this.#account.tryAdd(cost)) {
      this.#account.budget.noteShortage('copy');
      return false;
    }
    this.#copyIn(bytes);
    return true;
  }

  /** The bytes from `offset` to the end of their block. They are borrowed: `clear` gives the block to someone else. */
  pieceAt(offset: number): Buffer {
    const start = offset % BLOCK_BYTES;
    const block = this.#blocks[(offset - start) / BLOCK_BYTES] as Buffer;
    return block.subarray(start, Math.min(BLOCK_BYTES, start + this.length - offset));
  }

  /** A copy that shares its memory with nothing. */
  toBuffer(): Buffer {
    const copy = Buffer.allocUnsafeSlow(this.length);
    for (let offset = 0; offset < this.length; offset += BLOCK_BYTES) copy.set(this.pieceAt(offset), offset);
    return copy;
  }

  clear(): void {
    if (this.length === 0) return;
    this.#account.remove(this.#blocks.length * BLOCK_BYTES);
    for (const block of this.#blocks) if (freeBlocks.length < MAX_FREE_BLOCKS.briefly) freeBlocks.push(block);
    this.#blocks = [];
    this.length = 0;
  }

  #costOf(bytes: Buffer): number {
    return (Math.ceil((this.length + bytes.length) / BLOCK_BYTES) - this.#blocks.length) * BLOCK_BYTES;
  }

  #copyIn(bytes: Buffer): void {
    for (let copied = 0; copied < bytes.length;) {
      const start = this.length % BLOCK_BYTES;
      if (start === 0) this.#blocks.push(freeBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES));
      const count = bytes.copy(this.#blocks.at(-1) as Buffer, start, copied);
      copied += count;
      this.length += count;
    }
  }
}

/** A small buffer from Node's pool would keep its whole slab alive. */
export function unpooledCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** What such a copy costs, with the objects around its bytes. */
export function costOfCopy(bytes: Buffer): number {
  return bytes.length + 400;
}
