// Short ways to write constructors.

export function component(name, fields = {}) {
  return { name: `acme.org/${name}`, version: '1.0.0', provider: { name: 'acme.org' }, ...fields };
}

export function textResource(name, text, fields = {}) {
  return { name, type: 'plainText', input: { type: 'utf8', text }, ...fields };
}

export function imageResource(name, imageReference, fields = {}) {
  return { name, type: 'ociImage', access: { type: 'ociArtifact', imageReference }, ...fields };
}

export function referenceTo(name, fields = {}) {
  return { name, componentName: `acme.org/${name}`, version: '1.0.0', ...fields };
}

/** The files of a project with just a constructor. */
export function constructorOf(...components) {
  return { 'component-constructor.yaml': { components } };
}
