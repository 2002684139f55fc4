import { expect, test } from '@jest/globals';
import { formatSummary } from '../../src/github/summary.js';

test("a huge run stays within GitHub's limit of 1 MiB, and says what is left out", () => {
  const step = (index) => ({
    status: 'failed',
    outputs: { refs: [`registry.example.com//acme.org/${'c'.repeat(100)}:1.0.${index}`] },
    error: { code: 'NETWORK', message: '<'.repeat(10_000) },
  });
  const steps = Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`push[${index}]`, step(index)]));
  const summary = formatSummary({
    title: 'big',
    outline: [],
    shellSteps: new Set(),
    report: { status: 'failed', steps },
    durationMs: 1,
  });
  expect(Buffer.byteLength(summary)).toBeLessThan(1024 ** 2);
  expect(summary.match(/\d+ more in the/g)).toHaveLength(3);
});
