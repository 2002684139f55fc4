import { expect, test } from '@jest/globals';
import { stepOptionsOf } from '../../src/github/step-options.js';
import { download } from '../../src/steps/kinds/download.js';

test('text takes the shape of its option, and an empty input is not given', () => {
  const given = { from: 'a\nb\n', to: 'out\n', recursive: '', signature: '', 'public-key': 'none' };
  expect(stepOptionsOf(download, given)).toEqual({ from: ['a', 'b'], to: 'out' });
});

test.each(['public-key', 'ca-cert', 'issuer', 'certificate-identity', 'expect-digest'])(
  'an empty "%s" cannot turn the check off',
  (name) => expect(() => stepOptionsOf(download, { [name]: '' })).toThrow(`"${name}" is empty`),
);
