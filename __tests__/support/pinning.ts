// A version in a site's registry, with images to pin, and a way to deploy any files with it.
import { component, constructorOf, imageResource } from './components.js';
import { documentsOf } from './flux.js';
import { image } from './images.js';
import { Project } from './project.js';
import { TestRegistry } from './registry.js';

export const object = (kind, name, rest, metadata) => ({
  apiVersion: 'v1',
  kind,
  metadata: { name, ...metadata },
  ...rest,
});
export const pod = (name, containers, metadata) =>
  object(
    'Pod',
    name,
    {
      spec: {
        containers: containers.map((item, at) => ({ name: `c${at}`, ...(item.image ? item : { image: item }) })),
      },
    },
    metadata,
  );

export async function deliverImages() {
  const [upstream, site] = [await TestRegistry.start(), await TestRegistry.start()];
  const images = Object.fromEntries(['web:1', 'web:2', 'tool:3', 'job:latest'].map((name) => [name, image()]));
  const resources = Object.entries(images).map(([name, content]) =>
    imageResource(name.replace(':', '-'), upstream.seed(`acme/${name}`, content)),
  );
  const project = new Project(constructorOf(component('shop', { resources })));
  await project.ok('pack --to ./build.ctf');
  const { ref } = (await project.ok(`transfer ./build.ctf ${site.url}/site --copy-resources`)).outputs;
  const [from, to] = [`${upstream.host}/acme`, `${site.host}/site/acme`];
  let count = 0;
  return {
    from,
    to,
    digestOf: (name) => images[name].digest,
    /** How a container names the copy, and how any other place does. */
    pulled: (name) => `${to}/${name.replace(/:.*/, '')}@${images[name].digest}`,
    named: (name) => `${to}/${name}@${images[name].digest}`,
    /** Pushes the files. `deploy` then gives the report, with the HelmRelease or Kustomization as `release`. */
    async snapshot(files) {
      const home = new Project(
        Object.fromEntries(Object.entries(files).map(([name, content]) => [`in/${name}`, content])),
      );
      const pushed = (await home.ok(`snapshot in ${site.url}/files/n${count++}`)).outputs.ref;
      const deploy = async (flags = '', options) => {
        const result = await home.run(`deploy ${ref} --controller flux --snapshot ${pushed} ${flags}`.trim(), options);
        return { ...result, release: documentsOf(result.steps.deploy.stdout ?? '')[1] };
      };
      return { folder: home.path('in'), deploy };
    },
  };
}
