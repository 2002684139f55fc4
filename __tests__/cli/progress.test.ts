import { expect, test } from '@jest/globals';
import { describeRunning } from '../../src/cli/progress.js';

test.each([
  [400, false],
  [2 ** 20, true],
])('after %i bytes of 3 MiB, the time left is estimated: %s', (done, isEstimated) => {
  const note = describeRunning({ startedAt: Date.now() - 6000, reportedAt: 0, bytes: { done, total: 3 * 2 ** 20 } });
  expect(note.endsWith(' left')).toBe(isEstimated);
});
