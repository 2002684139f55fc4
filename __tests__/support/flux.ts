// What Flux would apply, worked out by the real Helm and kustomize. Neither gets a cluster to ask.
import fs from 'node:fs';
import { parse, parseAllDocuments } from 'yaml';
import { tool } from './outside.js';
import { Project, succeed } from './project.js';

export const [helm, kubectl] = [tool('helm'), tool('kubectl')];
export const documentsOf = (yaml) => parseAllDocuments(yaml).flatMap((document) => document.toJS() ?? []);

function workshop() {
  const project = new Project({ kubeconfig: { apiVersion: 'v1', kind: 'Config', 'current-context': 'none' } });
  const env = { ...project.env, KUBECONFIG: project.path('kubeconfig') };
  return [project, (program, ...args) => succeed(program.path, args, { cwd: project.dir, env })];
}

export async function applyHelmRelease(chart, { metadata: { name, namespace }, spec }, ...flags) {
  const [project, run] = workshop();
  const { targetNamespace, values = {}, postRenderers = [], postRenderStrategy } = spec;
  project.write({ 'values.yaml': values });
  const release = [targetNamespace ? `${targetNamespace}-${name}` : name, '--namespace', targetNamespace ?? namespace];
  const rendered = documentsOf(
    await run(helm, 'template', ...release, chart, '--values', 'values.yaml', '--skip-tests', ...flags),
  );
  const passesBy = ({ metadata }) => metadata.annotations?.['helm.sh/hook'] && postRenderStrategy !== 'combined';
  project.write({
    'build/all.yaml': rendered
      .filter((object) => !passesBy(object))
      .map((object) => JSON.stringify(object))
      .join('\n---\n'),
    'build/kustomization.yaml': { resources: ['all.yaml'], ...postRenderers[0]?.kustomize },
  });
  return [...documentsOf(await run(kubectl, 'kustomize', 'build')), ...rendered.filter(passesBy)];
}

export async function applyKustomization(folder, { spec: { path, targetNamespace, images = [], patches = [] } }) {
  const [project, run] = workshop();
  fs.cpSync(folder, project.path('source'), { recursive: true });
  const file = `source/${path}/kustomization.yaml`;
  const own = project.exists(file) ? parse(project.read(file)) : { resources: project.files(`source/${path}`) };
  // An entry takes the place of one with its name.
  const merged = new Map([...(own.images ?? []), ...images].map((entry) => [entry.name, entry]));
  const namespace = targetNamespace ?? own.namespace;
  project.write({
    [file]: { ...own, namespace, images: [...merged.values()], patches: [...(own.patches ?? []), ...patches] },
  });
  return documentsOf(await run(kubectl, 'kustomize', `source/${path}`));
}
