"""Reads a component version and all below it with gardener-ocm, and prints what it found as JSON."""
import json
import sys

import oci.client
import ocm
import ocm.retrieve

repository, name, version = sys.argv[1:]
client = oci.client.Client(tag_preprocessing_callback=lambda tag: tag.replace('+', '.build-'))


def content_of(component, access):
    if isinstance(access, ocm.OciAccess):
        return client.to_digest_hash(access.imageReference, accept=', '.join(MANIFEST_TYPES)).split('@')[1]
    home = f'{repository}/component-descriptors/{component.name}:{component.version}'
    return client.blob(home, access.localReference).content.decode(errors='replace')


def read(identity):
    component = ocm.retrieve.component_descriptor_from_oci(identity, [repository], client).component
    return {
        'labels': {label.name: label.value for label in component.labels},
        'resources': {resource.name: content_of(component, resource.access) for resource in component.resources},
        'references': {
            reference.name: read(ocm.ComponentIdentity(reference.componentName, reference.version))
            for reference in component.componentReferences
        },
    }


MANIFEST_TYPES = (
    'application/vnd.oci.image.manifest.v1+json',
    'application/vnd.oci.image.index.v1+json',
    'application/vnd.docker.distribution.manifest.v2+json',
    'application/vnd.docker.distribution.manifest.list.v2+json',
)
print(json.dumps(read(ocm.ComponentIdentity(name, version))))
