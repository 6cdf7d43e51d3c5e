import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publishReport } from '../conformance/report.js';
import { folderOf } from '../support/files.js';

const published = readFileSync('docs/conformance-report.yaml', 'utf8');
const later = published.replace(/^date: .*/m, 'date: "2099-01-01T00:00:00Z"');
const other = later.replace('mode: default', 'mode: other');

test.each([
  ['stays if only the date is new', later, published],
  ['is replaced if anything else is', other, other],
])('the published conformance report %s', (_, report, wanted) => {
  const folder = folderOf({ report, published });
  publishReport(join(folder, 'report'), join(folder, 'published'));
  expect(readFileSync(join(folder, 'published'), 'utf8')).toBe(wanted);
});
