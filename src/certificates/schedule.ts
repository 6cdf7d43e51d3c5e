// When to order. All that this needs is stored, so neither a restart, an edit nor a new leader makes an order come sooner.
import type { X509Certificate } from 'node:crypto';
import type { StoredState } from '../api/acme.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;
/** After a refusal the pauses are 1, 4, 16 and 64 minutes, which stays below Let's Encrypt's five failures an hour. */
const LONGEST_PAUSE_MS = { refused: 6 * HOUR_MS, away: 16 * MINUTE_MS };
const LONGEST_RETRY_AFTER_MS = 8 * DAY_MS;
/** Shares of a certificate's lifetime. A renewal that was held back for the longest time must still count as early. */
const SHARE = { longestHold: 1 / 3, early: 0.4, renewal: 2 / 3 };

export interface Validity {
  readonly from: number;
  readonly to: number;
}

export function validityOf({ validFrom, validTo }: X509Certificate): Validity {
  return { from: Date.parse(validFrom), to: Date.parse(validTo) };
}

export function pauseAfter(failures: number, kind: keyof typeof LONGEST_PAUSE_MS, retryAfterMs = 0): number {
  const own = Math.min(MINUTE_MS * 4 ** (failures - 1), LONGEST_PAUSE_MS[kind]);
  return Math.max(own, Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS));
}

export interface Situation {
  readonly state: StoredState;
  /** Of the certificate in service. */
  readonly validity: Validity | undefined;
  readonly directoryURL: string;
  /** When the authority would like it renewed. */
  readonly suggestedAt?: number | undefined;
  readonly now: number;
}

export function isDue({ state, validity, directoryURL, suggestedAt = Infinity, now }: Situation): boolean {
  const { issued, order, failure } = state;
  // A failure at another authority does not count, since each has limits of its own.
  if (failure?.directoryURL === directoryURL) {
    const isFromWrongClock = failure.at > now + HOUR_MS;
    return now >= failure.retryAt || isFromWrongClock;
  }
  if (order?.directoryURL === directoryURL || !validity) return true;
  // The authority has been changed, as from staging to production.
  if (issued && issued.directoryURL !== directoryURL) return true;

  const lifetime = validity.to - validity.from;
  if (issued && issued.at <= now && now < issued.at + holdAfter(issued.earlyRenewals, lifetime)) return false;
  return now >= Math.min(validity.from + SHARE.renewal * lifetime, suggestedAt);
}

/**
 * How many renewals in a row have been early, if the certificate in service is replaced now.
 * One follows a revocation. More mean a wrong clock or a confused authority.
 */
export function earlyRenewalsAfter({ state: { issued }, validity, directoryURL, now }: Situation): number {
  if (!validity || issued?.directoryURL !== directoryURL) return 0;
  const isEarly = now - issued.at < SHARE.early * (validity.to - validity.from);
  return isEarly ? issued.earlyRenewals + 1 : 0;
}

/** The next renewal waits 1, 4, 16, … days, which stays within Let's Encrypt's five certificates a week for a name. */
function holdAfter(earlyRenewals: number, lifetime: number): number {
  if (earlyRenewals === 0) return 0;
  return Math.min(DAY_MS * 4 ** (earlyRenewals - 1), SHARE.longestHold * lifetime);
}
