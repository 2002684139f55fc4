// How rendering a spiff constructor scales: npm run bench -- spiff [resources]
import { SourceText } from '../src/base/text/source-text.js';
import { evaluateSpiffDocuments } from '../src/template/spiff/index.js';
import { toYaml } from '../src/template/spiff/render.js';
import { median, report } from './support/measure.js';

const RUNS = 5;
const small = Number(process.argv[2] ?? 500);

const HEAD = `
helper:
  <<<: (( &temporary ))
  resource:
    <<<: (( &template ))
    name: (( "image-" i ))
    type: ociImage
    version: (( values.VERSION ))
    access:
      type: ociArtifact
      imageReference: registry.example.com/(( name )):(( version ))
components:
  - name: acme.org/shop
    version: (( values.VERSION ))
    resources:`;

const chained = (count: number): string =>
  Array.from({ length: count }, (_, i) => {
    const version = i + 1 < count ? `resources.image-${i + 1}.version` : 'values.VERSION';
    return `\n      - name: image-${i}\n        type: ociImage\n        version: (( ${version} ))`;
  }).join('');

const SHAPES: Record<string, (count: number) => string> = {
  'map[] over a template': (count) => `${HEAD} (( map[[1..${count}]|i|-> *helper.resource] ))`,
  'sum[] that appends': (count) => `${HEAD} (( sum[[1..${count}]|[]|all,i|-> all *helper.resource] ))`,
  'sum[] that grows a map': (count) =>
    `${HEAD} (( sum[[1..${count}]|{}|all,i|-> all { string(i) = *helper.resource }].[*] ))`,
  '<<for': (count) => `${HEAD}\n      <<for: { i: "(( [1..${count}] ))" }\n      <<do: (( *helper.resource ))`,
  'each refers to the next by name': (count) => HEAD + chained(count),
};

/** The median, in milliseconds, from the template's text to the rendered text. */
function measure(text: string): number {
  const times = Array.from({ length: RUNS }, () => {
    const start = performance.now();
    const source = new SourceText('constructor.yaml', text);
    toYaml(source, evaluateSpiffDocuments(source, { bindings: { values: { VERSION: '1.0.0' } } }));
    return performance.now() - start;
  });
  return median(times);
}

for (const [name, template] of Object.entries(SHAPES)) {
  measure(template(small));
  const [few, many] = [measure(template(small)), measure(template(small * 10))];
  const figures = `${small}: ${few.toFixed(0)} ms, ${small * 10}: ${many.toFixed(0)} ms`;
  report(`spiff, ${name}`, `${figures} (${(many / few).toFixed(1)} times)`);
}
