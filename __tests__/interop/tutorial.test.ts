import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { describeWith, tool } from '../support/outside.js';
import { succeed } from '../support/project.js';
import { skopeo } from '../support/real-registry.js';
import { followTutorial } from '../support/tutorial.js';

const helm = tool('helm');

describeWith([helm, skopeo], 'the tutorial, for a reader who has Helm', () => {
  test("ends with a chart that Helm renders, and whose image skopeo reads from the site's registry", () =>
    followTutorial([helm], async (folder, host) => {
      const deployment = parse(await succeed(helm.path, ['template', 'shop', './chart'], { cwd: folder }));
      const [{ image }] = deployment.spec.template.spec.containers;
      expect(image).toContain(`${host}/apps/`);
      const inspected = await succeed(skopeo.path, ['inspect', '--tls-verify=false', `docker://${image}`]);
      expect(JSON.parse(inspected).Layers).toHaveLength(1);
    }));
});
