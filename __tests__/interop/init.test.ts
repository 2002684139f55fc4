import { expect, test } from '@jest/globals';
import { helm } from '../support/flux.js';
import { image } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

describeWith([helm], 'the pipeline that init writes for a chart at the top', () => {
  test('is cached on its second run, follows a new image, and packs nothing but the chart', async () => {
    const registry = await TestRegistry.start();
    for (const tag of [1, 2]) registry.seed(`web:${tag}`, image());
    const project = new Project({
      'Chart.yaml': { apiVersion: 'v2', name: 'web', version: '1.0.0' },
      'values.yaml': { image: `${registry.host}/web:1` },
      'templates/pod.yaml':
        'apiVersion: v1\nkind: Pod\nmetadata: { name: web }\nspec:\n  containers:\n    - name: web\n      image: {{ .Values.image }}\n',
    });
    await project.ok('init');
    const pipeline = project.read('ocm-pipeline.yaml');
    project.write({ 'ocm-pipeline.yaml': pipeline.replace('path: "."\n', `$&      plain-http: ${registry.host}\n`) });
    for (const command of ['run', 'run --var pack-images=true']) {
      await project.ok(command);
      const { statuses } = await project.ok(command);
      expect(statuses).toMatchObject({ images: 'cached', build: 'cached', sign: 'cached', publish: 'cached' });
    }

    await project.write({ 'values.yaml': { image: `${registry.host}/web:2` } }).ok('run --var pack-images=true');
    const [{ component }] = await project.descriptors('release.tar');
    expect(component.resources.map(({ access }) => access.referenceName)).toContainEqual(
      expect.stringMatching(/^web:2/),
    );
    await project.ok('download release.tar --resource chart --download-handlers --to chart.tgz');
    const names = await succeed('tar', ['tzf', 'chart.tgz'], { cwd: project.dir });
    expect(names.trim().split('\n').sort()).toEqual(
      ['.helmignore', 'Chart.yaml', 'templates/pod.yaml', 'values.yaml'].map((name) => `web/${name}`),
    );
  });
});
