# With kro, the cluster localizes the chart itself: it reads both addresses from the component.
apiVersion: kro.run/v1alpha1
kind: ResourceGraphDefinition
metadata:
  name: shop
spec:
  schema:
    apiVersion: v1alpha1
    kind: Shop
    spec:
      replicas: integer | default=1
      plainHttp: boolean | default=false
  resources:
    - id: chart
      template:
        apiVersion: delivery.ocm.software/v1alpha1
        kind: Resource
        metadata:
          name: ${schema.metadata.name}-chart
        spec:
          componentRef:
            name: shop # the Component that "deploy" writes
          resource:
            byReference:
              resource:
                name: chart
          additionalStatusFields:
            registry: resource.access.toOCI().registry
            repository: resource.access.toOCI().repository
            digest: resource.access.toOCI().digest
    - id: image
      template:
        apiVersion: delivery.ocm.software/v1alpha1
        kind: Resource
        metadata:
          name: ${schema.metadata.name}-image
        spec:
          componentRef:
            name: shop
          resource:
            byReference:
              resource:
                name: image
          additionalStatusFields:
            registry: resource.access.toOCI().registry
            repository: resource.access.toOCI().repository
            digest: resource.access.toOCI().digest
    - id: chartSource
      template:
        apiVersion: source.toolkit.fluxcd.io/v1
        kind: OCIRepository
        metadata:
          name: ${schema.metadata.name}
        spec:
          interval: 10m
          url: oci://${chart.status.additional.registry}/${chart.status.additional.repository}
          insecure: ${schema.spec.plainHttp}
          ref:
            digest: ${chart.status.additional.digest}
          layerSelector:
            mediaType: application/vnd.cncf.helm.chart.content.v1.tar+gzip
            operation: copy
    - id: release
      template:
        apiVersion: helm.toolkit.fluxcd.io/v2
        kind: HelmRelease
        metadata:
          name: ${schema.metadata.name}
        spec:
          interval: 10m
          chartRef:
            kind: OCIRepository
            name: ${chartSource.metadata.name}
          values:
            image: ${image.status.additional.registry}/${image.status.additional.repository}@${image.status.additional.digest}
            replicas: ${schema.spec.replicas}
