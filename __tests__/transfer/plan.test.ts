import { expect, test } from '@jest/globals';
import { Tally } from '../../src/oci/tally.js';
import { describePlan } from '../../src/transfer/transfer.js';

test.each([
  ['ghcr.io', 'copied', 10e9 + 1, true],
  ['ghcr.io', 'copied', 10e9, false],
  ['ghcr.io', 'present', 10e9 + 1, false],
  ['registry.example.com', 'copied', 10e9 + 1, false],
])('at %s, a %s blob of %d bytes is warned of: %s', (host, outcome, bytes, isWarned) => {
  const tally = new Tally();
  tally.addBlob(outcome, bytes);
  tally.addBlob('copied', 1);
  const lines = describePlan({
    target: { name: host, spec: { type: 'registry', host } },
    result: { tally, notes: [] },
  });
  expect(lines.some((line) => line.includes('takes no blob above 10 GB'))).toBe(isWarned);
});
