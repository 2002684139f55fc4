import { stripVTControlCharacters } from 'node:util';
import { expect, test } from '@jest/globals';
import { LiveArea } from '../../src/cli/live-area.js';

const row = (name) => ({ mark: '*', name, status: 'running', note: '1.0 MiB of 2.0 MiB' });

function drawn(rows, size) {
  let text = '';
  new LiveArea({ rows: 24, ...size, write: (more) => (text += more) }, (note) => note).draw(rows);
  return stripVTControlCharacters(text).replaceAll('\r', '').split('\n');
}

test.each([
  [0, 'push', '* push  running  1.0 MiB of 2.0 MiB'],
  [36, 'push', '* push  running  1.0 MiB of 2.0 MiB'],
  [35, 'push', '* push  1.0 MiB of 2.0 MiB'],
  [20, 'push', '* push  1.0 MiB of…'],
  [30, 'push[東京都千代田区丸の内]', '* push[東京都…  1.0 MiB of 2…'],
  [10, '👩‍💻👩‍💻👩‍💻👩‍💻👩‍💻', '* 👩‍💻👩‍💻👩‍💻…'],
  [2, 'push', '*'],
])('%i columns show %s as "%s"', (columns, name, expected) => {
  expect(drawn([row(name)], { columns })).toEqual([expected]);
});

test('the rows fit a low terminal', () => {
  const lines = drawn([...'abcdef'].map(row), { columns: 80, rows: 4 });
  expect(lines).toEqual([expect.stringContaining('* a'), expect.stringContaining('* b'), '  and 4 more']);
});
