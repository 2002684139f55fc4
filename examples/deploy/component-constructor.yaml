components:
  - name: acme.org/shop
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
          path: image.tar # a placeholder with one file and no program
          mediaType: application/vnd.ocm.software.oci.layout.v1+tar
      - name: config
        type: configdata.ocm.software
        input:
          type: file
          path: config.yaml
          mediaType: application/x-yaml
      - name: graph
        type: blob
        input:
          type: file
          path: resource-graph-definition.yaml
          mediaType: application/x-yaml
