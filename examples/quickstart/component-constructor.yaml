components:
  - name: acme.org/shop
    version: ${VERSION}
    provider:
      name: acme.org
    labels:
      - name: acme.org/support-level
        value: long-term
        signing: true
    resources:
      - name: manual
        type: directoryTree
        input:
          type: dir
          path: manual
          compress: true
    componentReferences:
      - name: web
        componentName: acme.org/shop/web
        version: ${VERSION}

  - name: acme.org/shop/web
    version: ${VERSION}
    provider:
      name: acme.org
    resources:
      - name: chart
        type: helmChart
        input:
          type: helm
          path: chart
          version: ${VERSION}
      - name: image
        type: ociImage
        input:
          type: file
          path: image.tar # an OCI layout, as "docker buildx build --output type=oci" writes it
          mediaType: application/vnd.ocm.software.oci.layout.v1+tar
