import fs from 'node:fs';
import { expect } from '@jest/globals';
import { parse } from 'yaml';
import { testOnUnix } from './support/systems.js';
import { followTutorial } from './support/tutorial.js';

testOnUnix("the tutorial works as written with Node alone, and its chart names the site's image", () =>
  followTutorial([], async (folder, host) => {
    const { image } = parse(fs.readFileSync(`${folder}/chart/values.yaml`, 'utf8'));
    const [repository, digest] = image.replace(`${host}/`, '').split('@');
    const manifest = await fetch(`http://${host}/v2/${repository}/manifests/${digest}`);
    expect((await manifest.json()).config.mediaType).toBe('application/vnd.oci.image.config.v1+json');
  }),
);
