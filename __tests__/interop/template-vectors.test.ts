import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { describeWith, legacyCli, vectorPath, vectors } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';
import { render } from '../support/templates.js';

const read = (name) => fs.readFileSync(vectorPath('templating', name), 'utf8');
const casesIn = (name) =>
  read(name)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describeWith([vectors], 'known answers', () => {
  test.each(casesIn('envsubst.jsonl'))('envsubst $id', ({ input, vars, expected }) => {
    expect(render('subst', input, vars)).toBe(expected);
  });

  test.each(casesIn('ocm-templaters.jsonl').filter(({ templater }) => templater !== 'spiff'))(
    '$id',
    ({ templater, input, vars, expected }) => {
      expect(render(templater, input, vars)).toBe(expected);
    },
  );
});

describeWith([vectors], 'real constructors', () => {
  const files = ['subst', 'v2-env'].flatMap((folder) =>
    fs
      .readdirSync(vectorPath('templating/real', folder))
      .filter((name) => !name.includes('.settings.'))
      .map((name) => `${folder}/${name}`),
  );

  // Those written for the v2 CLI take their values from the environment, its only source.
  test.each(files)('%s', async (file) => {
    const template = read(`real/${file}`);
    const args = ['render', vectorPath('templating/real', file), '--strict'];
    const names = Array.from(template.matchAll(/\$\{(\w+)\}/g), ([, name]) => name);
    let values = Object.fromEntries(names.map((name) => [name, `${name.toLowerCase()}-1`]));
    if (file.endsWith('.tmpl')) {
      const settings = `real/${file.replace('.tmpl', '.settings.yaml')}`;
      values = parseAllDocuments(read(settings))[0].toJS();
      args.push('--settings', vectorPath('templating', settings));
    } else if (file.startsWith('subst')) {
      args.push(...Object.entries(values).flatMap((entry) => ['--values', entry.join('=')]));
    }
    const { stdout, stderr, code } = await new Project().cli(args, { env: file.startsWith('v2') ? values : {} });
    expect({ code, stderr }).toMatchObject({ code: 0 });
    expect(stdout.trimEnd()).toBe(template.replace(/\$\{(\w+)\}/g, (_, name) => values[name]).trimEnd());
    expect(parseAllDocuments(stdout).flatMap(({ errors }) => errors)).toEqual([]);
  });
});

describeWith([legacyCli], 'the OCM CLI', () => {
  test('makes the same component of a go constructor', async () => {
    const project = new Project({
      'settings.yaml': { VERSION: 'v1.2.3', services: { WebShop: { replicas: 2 }, db: {} } },
      'c.yaml': `{{ define "label" }}[{name: config, value: {{ merge . (dict "replicas" 1) | toJson }}}]{{ end -}}
name: acme.org/{{ .NAME | lower }}
version: {{ trimPrefix "v" .VERSION }}
provider: {name: {{ index . "PROVIDER" | default "acme" | quote }}}
resources:
{{- range $name, $service := .services }}
  - name: {{ kebabcase $name }}
    type: plainText
    labels: {{ template "label" $service }}
    input: {type: utf8, text: {{ printf "%s %02d" $name (semver $.VERSION).Minor | quote }}}
{{- end }}
`,
    });
    const shared = ['--templater', 'go', '--settings', 'settings.yaml', 'c.yaml'];
    const options = { cwd: project.dir, env: project.env };
    await succeed(
      legacyCli.path,
      ['add', 'componentversions', '--create', '--file', 'theirs', ...shared, 'NAME=Shop'],
      options,
    );
    await project.ok(['pack', ...shared, '--values', 'NAME=Shop', '--to', './ours']);
    const essence = async (archive) => {
      const [{ component }] = await project.descriptors(archive);
      return [
        component.name,
        component.version,
        component.resources.map(({ name, labels, digest }) => ({ name, labels, digest })),
      ];
    };
    const ours = await essence('./ours');
    expect(ours).toMatchObject(['acme.org/shop', '1.2.3', [{ name: 'web-shop' }, { name: 'db' }]]);
    expect(ours).toEqual(await essence('./theirs'));
  });
});
