export const OCTET_STREAM = 'application/octet-stream';
export const TGZ = 'application/x-tgz';
export const OCI_IMAGE_CONFIG = 'application/vnd.oci.image.config.v1+json';
export const IMAGE_CONFIG_TYPES = [OCI_IMAGE_CONFIG, 'application/vnd.docker.container.image.v1+json'];

const BY_EXTENSION = new Map(
  Object.entries({
    gz: 'application/gzip',
    html: 'text/html',
    jar: 'application/java-archive',
    json: 'application/json',
    pdf: 'application/pdf',
    pom: 'application/xml',
    tar: 'application/x-tar',
    tgz: TGZ,
    txt: 'text/plain',
    wasm: 'application/wasm',
    xml: 'application/xml',
    yaml: 'application/x-yaml',
    yml: 'application/x-yaml',
    zip: 'application/zip',
  }),
);

/** From a table of our own, since the system's differs between machines. */
export function mediaTypeOfName(name: string): string {
  return BY_EXTENSION.get(name.replace(/.*\./s, '').toLowerCase()) ?? OCTET_STREAM;
}
