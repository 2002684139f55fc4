import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { component, constructorOf } from '../../support/components.js';
import { describeWith, vectorPath, vectors } from '../../support/outside.js';
import { Project } from '../../support/project.js';
import { expectRefusal } from '../../support/signing.js';

describeWith([vectors], 'outside data', () => {
  test('every configuration loads, with warnings only for a plugin and for settings that are ignored', async () => {
    const project = new Project(constructorOf(component('shop')));
    const names = fs.readdirSync(vectorPath('ocm/ocmconfig'));
    const warnings = [];
    for (const name of names) {
      const { stderr } = await project.ok([
        'pack',
        '--to',
        `./${name}.ctf`,
        '--config',
        vectorPath('ocm/ocmconfig', name, 'ocmconfig.yaml'),
      ]);
      warnings.push(...(stderr.match(/warning.*/g) ?? []));
    }
    expect(names.length).toBeGreaterThanOrEqual(6);
    expect(warnings.filter((line) => !line.includes('the attribute "cache" is ignored'))).toEqual([
      expect.stringMatching(/"plugin\/jfrog\/JFrogHelm" is left out/),
    ]);
  });

  test('a signature over a historic normal form holds on request only', async () => {
    const folder = vectorPath('ocm/signed/rsa-pkcs1-component-archive');
    const { normalisations } = JSON.parse(fs.readFileSync(`${folder}/expected.json`, 'utf8'));
    const project = new Project();
    const verify = ['verify', `${folder}/component-archive`, '--public-key', `${folder}/rsa.pub`];
    await expectRefusal(project, verify, 'Set "historic" to accept that');
    expect((await project.ok([...verify, '--historic'])).outputs.digest).toBe(normalisations[0].digest);
  });
});
