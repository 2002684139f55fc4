// How the time to render a constructor grows with the resources it yields: npm run bench -- templates [smaller size]
import assert from 'node:assert/strict';
import os from 'node:os';
import { SourceText } from '../src/base/text/source-text.js';
import type { TemplateContext } from '../src/template/templater.js';
import { TEMPLATERS, type TemplaterName } from '../src/template/templaters.js';
import { median, report } from './support/measure.js';

const RUNS = 9;
const smaller = Number(process.argv[2] ?? 500);

const CONSTRUCTORS: Partial<Record<TemplaterName, string>> = {
  go: `{{- define "labels" }}[{name: team, value: {{ .team | upper | quote }}}]{{ end -}}
name: acme.org/shop
version: {{ .VERSION }}
provider: {name: acme}
resources:
{{- range .images }}
  - name: {{ .name | replace "/" "-" }}
    type: ociImage
    version: {{ $.VERSION }}
    labels: {{ template "labels" . }}
    access:
      type: ociArtifact
      imageReference: {{ printf "registry.example.com/%s:%s" .name $.VERSION }}
{{- end }}
`,
  spiff: `resource:
  <<<: (( &temporary &template ))
  name: (( replace(image.name, "/", "-") ))
  type: ociImage
  version: (( values.VERSION ))
  labels:
    - name: team
      value: (( upper(image.team) ))
  access:
    type: ociArtifact
    imageReference: registry.example.com/(( image.name )):(( values.VERSION ))
name: acme.org/shop
version: (( values.VERSION ))
provider: {name: acme}
resources: (( map[values.images|image|->*resource] ))
`,
};

function contextWith(count: number): TemplateContext {
  const images = Array.from({ length: count }, (_, index) => ({ name: `shop/app${index}`, team: `team${index % 7}` }));
  return {
    values: { VERSION: '1.0.0', images },
    env: {},
    addenv: false,
    strict: true,
    unsafe: false,
    stubs: [],
    baseDir: os.tmpdir(),
    projectDir: os.tmpdir(),
    signal: new AbortController().signal,
    warn: (message) => assert.fail(message),
    observe: () => undefined,
  };
}

/** Processor time, since a busy machine interrupts a long run more often than a short one. */
async function milliseconds(name: TemplaterName, template: string, count: number): Promise<number> {
  const [render, context] = [await TEMPLATERS[name](), contextWith(count)];
  const start = process.cpuUsage();
  const { text } = await render(new SourceText('constructor.yaml', template), context);
  const { user, system } = process.cpuUsage(start);
  assert.equal(text.match(/registry\.example\.com\/shop\/app\d+:1\.0\.0/g)?.length, count);
  return (user + system) / 1000;
}

console.log(`Processor time of rendering in process: the median of ${RUNS} runs, after a warm-up.`);
for (const [name, template] of Object.entries(CONSTRUCTORS) as [TemplaterName, string][]) {
  const [few, many]: [number[], number[]] = [[], []];
  await milliseconds(name, template, smaller * 10);
  for (let run = 0; run < RUNS; run++) {
    few.push(await milliseconds(name, template, smaller));
    many.push(await milliseconds(name, template, smaller * 10));
  }
  const [short, long] = [median(few), median(many)];
  report(
    name,
    `${smaller} resources in ${short.toFixed(1)} ms, ${smaller * 10} in ${long.toFixed(1)} ms: ${(long / short).toFixed(1)} times as long`,
  );
}
