# Copies only the resources and sources that carry a label. The others stay references.
#
#   ocm-pipeline transfer FROM TO --copy-resources --script by-label --script-params label=acme.org/air-gap

params:
  # The name of the label.
  label: transportByValue
  # The value that it must have.
  value: true

# "|| false" is the answer for an element without the label.
isLabelled: (( select[values.element.labels|l|-> l.name == params.label -and l.value == params.value] != [] || false ))

answers:
  componentversion: true
  resource: (( isLabelled ))
  source: (( isLabelled ))
  update: true
  overwrite: false
  enforceTransport: false

process: (( answers[mode] ))
