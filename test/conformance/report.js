// The suite skips the tests of a feature that is not claimed, and still succeeds. So its report is held to the counts.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'yaml';

const EXPECTED = {
  'GATEWAY-HTTP': { core: 36, extended: 58 },
  'GATEWAY-GRPC': { core: 14, extended: 11 },
};

export function checkReport(file) {
  const { profiles } = parse(readFileSync(file, 'utf8'));
  for (const [name, levels] of Object.entries(EXPECTED)) {
    for (const [level, expected] of Object.entries(levels)) {
      const { Passed, Failed, Skipped } = profiles.find((profile) => profile.name === name)[level].statistics;
      if (Passed === expected && Failed === 0 && Skipped === 0) continue;
      throw new Error(`${name} ${level}: ${Passed} of ${expected} passed, ${Failed} failed, ${Skipped} skipped`);
    }
  }
}

/** Leaves the published report alone if only the date differs, so that a run does not change the checkout. */
export function publishReport(file, published) {
  const withoutDate = (text) => text.replace(/^date: .*\n/m, '');
  const report = readFileSync(file, 'utf8');
  const isSame = existsSync(published) && withoutDate(readFileSync(published, 'utf8')) === withoutDate(report);
  if (!isSame) writeFileSync(published, report);
}
