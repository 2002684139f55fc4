import { expect, test } from '@jest/globals';
import { parseEcrHost } from '../../src/repository/ecr.js';

test.each([
  ['123456789012.dkr.ecr.eu-west-1.amazonaws.com', { region: 'eu-west-1', isFips: false, isDualStack: false }],
  ['123456789012.dkr.ecr.cn-north-1.amazonaws.com.cn:443', { region: 'cn-north-1' }],
  ['123456789012.dkr.ecr-fips.us-gov-west-1.amazonaws.com', { region: 'us-gov-west-1', isFips: true }],
  ['123456789012.dkr-ecr.us-east-2.on.aws', { region: 'us-east-2', isDualStack: true }],
])('%s is ECR', (host, parts) => {
  expect(parseEcrHost(host)).toMatchObject({ account: '123456789012', ...parts });
});

// The password would go to whoever owns these.
test.each([
  '123456789012.dkr.ecr.eu-west-1.amazonaws.com.example.org',
  '123456789012.dkr.ecr.s3.amazonaws.com',
  '123456789012.dkr.ecr.s3-eu-west-1.amazonaws.com',
  'example.org/123456789012.dkr.ecr.eu-west-1.amazonaws.com',
  'public.ecr.aws',
])('%s is not', (host) => {
  expect(parseEcrHost(host)).toBeUndefined();
});
