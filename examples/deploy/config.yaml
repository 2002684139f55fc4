apiVersion: config.ocm.software/v1alpha1
kind: ConfigData
metadata:
  name: shop
localization:
  - resource:
      name: image
    file: shop/values.yaml
    image: image
configuration:
  defaults:
    replicas: 1
    site: our shop
  schema:
    type: object
    additionalProperties: false
    properties:
      replicas:
        type: integer
        minimum: 1
      site:
        type: string
  rules:
    - value: (( replicas ))
      file: shop/values.yaml
      path: replicas
    - value: (( "Welcome to " site ))
      file: shop/values.yaml
      path: greeting
