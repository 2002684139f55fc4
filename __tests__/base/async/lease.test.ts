import { expect, test } from '@jest/globals';
import { LeasePool } from '../../../src/base/async/lease.js';
import { until } from '../../support/project.js';

function setUp(more = {}) {
  const log = [];
  const pool = new LeasePool((error) => log.push(error.message));
  return {
    log,
    pool,
    thing: { key: 'thing', open: () => log.push('open'), close: () => void log.push('close'), graceMs: 20, ...more },
  };
}

test('users share one instance, which closes a grace after the last, and opens again for the next', async () => {
  const { log, pool, thing } = setUp();
  const [first, second] = await Promise.all([pool.acquire(thing), pool.acquire(thing)]);
  first.release();
  first.release();
  await new Promise((resolve) => setTimeout(resolve, 60));
  expect([log, second.value]).toEqual([['open'], 1]);
  expect(() => first.value).toThrow('after its release');

  second.release();
  (await pool.acquire(thing)).release();
  await until(() => log.includes('close'));
  await pool.acquire(thing);
  expect(log).toEqual(['open', 'close', 'open']);
});

test('with a limit, a further user waits for a release', async () => {
  const { log, pool, thing } = setUp({ maxUsers: 1 });
  const first = await pool.acquire(thing);
  const second = pool.acquire(thing).then(() => log.push('second'));
  await new Promise(setImmediate);
  log.push('releasing');
  first.release();
  await second;
  expect(log).toEqual(['open', 'releasing', 'second']);
});

test('a failure to open is not remembered', async () => {
  const { pool, thing } = setUp();
  await expect(pool.acquire({ ...thing, open: () => Promise.reject(new Error('busy')) })).rejects.toThrow('busy');
  expect((await pool.acquire(thing)).value).toBe(1);
});

test('closing the pool closes everything, newest first, whatever fails', async () => {
  const { log, pool, thing } = setUp();
  const held = await pool.acquire(thing);
  await pool.acquire({ key: 'other', open: () => 0, close: () => Promise.reject(new Error('stuck')) });
  await pool.close();
  expect(log).toEqual(['open', 'stuck', 'close']);
  expect(() => held.value).toThrow('after its release');
  await expect(pool.acquire(thing)).rejects.toThrow('after the run had ended');
});
