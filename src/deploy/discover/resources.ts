// Images as the resources that `pack` takes.
import { hashHex } from '../../base/streams/digest.js';
import { isObject, type Json } from '../../base/json.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { isVersion } from '../../descriptor/names.js';
import { formatImageReference, isDockerHub, type ImageReference } from '../../oci/image-reference.js';
import { fullName } from '../image-name.js';
import { tryParseYaml } from '../render/lenient-yaml.js';

const RESOURCES_HEADER = '# Written by "ocm-pipeline discover", which replaces this file.\n';
/** An error about TLS points into this file, and advises an edit that would be lost. */
const PLAIN_HTTP_HINT =
  '# For a registry without TLS, give that step "plain-http: host:port" instead of editing here.\n';

interface Naming {
  /** Charts to list before the images, each with its path from the file. */
  readonly charts: readonly { readonly name: string; readonly path: string }[];
  /** Names that other resources are likely to have. */
  readonly reserved: readonly string[];
  readonly plainHttpHosts: readonly string[];
}

export function resourcesFile(images: readonly ImageReference[], { charts, reserved, plainHttpHosts }: Naming): string {
  const resources = images.map((image) => ({
    name: nameOf(image, images, reserved),
    type: 'ociImage',
    version: image.tag !== undefined && isVersion(image.tag) ? image.tag : undefined,
    relation: 'external',
    access: {
      type: 'ociArtifact',
      imageReference: formatImageReference({
        ...image,
        scheme: plainHttpHosts.includes(image.host) ? 'http' : image.scheme,
        tag: image.tag ?? (image.digest ? undefined : 'latest'),
      }),
    },
  }));
  const packed = charts.map(({ name, path }) => ({
    name: name.length > 1 ? slug(name) : 'chart',
    type: 'helmChart',
    input: { type: 'helm', path },
  }));
  return RESOURCES_HEADER + PLAIN_HTTP_HINT + stringifyYaml({ resources: [...packed, ...resources] });
}

export function listsOnlyImages(text: string): boolean {
  const content = tryParseYaml(text, 'core');
  if (!isObject(content)) return content === null;
  const { resources, ...others } = content;
  const isImage = (resource: Json): boolean =>
    isObject(resource) &&
    (resource.type === 'helmChart'
      ? text.startsWith(RESOURCES_HEADER)
      : resource.type === 'ociImage' && !resource.input);
  return Object.keys(others).length === 0 && Array.isArray(resources) && resources.every(isImage);
}

/** The path alone, so that a new tag or a further image renames nothing. Only rivals for a name get more. */
function nameOf(image: ImageReference, all: readonly ImageReference[], reserved: readonly string[]): string {
  const plain = (candidate: ImageReference): string => {
    const { host, repository } = candidate;
    const segments = repository.replace(isDockerHub(host) ? /^library\// : /^$/, '').split('/');
    // "grafana/grafana" and "prometheus-operator/prometheus-operator" say it twice.
    const name = slug(segments.filter((part, at) => !`${segments[at + 1]}-`.startsWith(`${part}-`)).join('-'));
    return name.length < 2 || reserved.includes(name) ? `${name}-image` : name;
  };
  const longer = (candidate: ImageReference): string => {
    const rivals = all.filter((other) => other !== candidate && plain(other) === plain(candidate));
    const hasOtherHost = rivals.some((other) => fullName(other) !== fullName(candidate));
    const hasOtherTag = rivals.some((other) => fullName(other) === fullName(candidate));
    const version = candidate.tag ?? candidate.digest?.replace(/^\w+:/, '').slice(0, 8) ?? 'latest';
    return slug([hasOtherHost ? candidate.host : '', plain(candidate), hasOtherTag ? version : ''].join('-'));
  };
  const name = longer(image);
  const isTaken = all.some((other) => other !== image && longer(other) === name);
  return isTaken ? `${name}-${hashHex(formatImageReference(image)).slice(0, 8)}` : name;
}

function slug(text: string): string {
  return text
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean)
    .join('-');
}
