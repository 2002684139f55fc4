import { expect, test } from '@jest/globals';
import { release, step, succeeded } from '../support/bundles.js';
import { Project } from '../support/project.js';

test('keygen makes a chain that signs and verifies, keeps it, and replaces no file', async () => {
  const project = new Project().withKeys().withKeys('other');
  const options = { key: 'acme.key', certificate: 'acme.crt', subject: 'Acme, "Inc"' };
  const { certificate, 'ca-cert': root } = await succeeded(project, 'keygen', options);
  const from = await release(project, '1.0.0');
  await succeeded(project, 'sign', { from, key: 'acme.key', certificate, signature: 'certified' });
  const verify = (trusted) =>
    step(project, 'verify', { from, signature: 'certified', 'ca-cert': trusted, issuer: options.subject });
  expect((await verify(root)).error).toBeUndefined();
  const stranger = await succeeded(project, 'keygen', { key: 'other.key', certificate: 'other.crt' });
  expect((await verify(stranger['ca-cert'])).error.code).toBe('SIGNATURE_INVALID');

  const before = [project.read(certificate), project.read(root)];
  project.remove(root);
  await succeeded(project, 'keygen', options);
  for (const [wrong, message] of [
    [{ key: 'other.key' }, /is no certificate of/],
    [{ 'ca-cert': 'other.ca.crt' }, /has not issued/],
    [{ certificate: 'new.crt', 'ca-cert': root }, /exists without its certificate/],
  ]) {
    expect((await step(project, 'keygen', { ...options, ...wrong })).error.message).toMatch(message);
  }
  expect([project.read(certificate), project.read(root)]).toEqual(before);
});
