# Copies container images. Charts, files and sources that lie elsewhere stay references.
#
#   ocm-pipeline transfer FROM TO --copy-resources --script images-only

params:
  # The resource types that count as images: a list, or text with commas.
  types: [ociImage, ociArtifact]

types: (( trim(split(",", join(",", params.types))) ))

answers:
  componentversion: true
  # In the modes that are about a whole version, there is no type.
  resource: (( contains(types, values.element.type) || false ))
  source: false
  update: true
  overwrite: false
  enforceTransport: false

process: (( answers[mode] ))
