# Copies the resources for some platforms, going by "os" and "architecture" in their extraIdentity.
# A resource that names neither is for every platform. A multi-platform image is one resource, and travels whole.
#
#   ocm-pipeline transfer FROM TO --copy-resources --script by-platform --script-params platforms=linux/amd64,linux/arm64

params:
  # Each is os/architecture, or an os alone: a list, or text with commas.
  platforms: (( error("name the platforms, as in --script-params platforms=linux/amd64") ))

wanted: (( map[trim(split(",", join(",", params.platforms)))|p|-> split("/", p)] ))

# A part that either side leaves out fits anything.
fits: (( |field,platform,part|-> values.element.extraIdentity[field] == platform[part] || true ))
isWanted: (( select[wanted|p|-> .fits("os", p, 0) -and .fits("architecture", p, 1)] != [] ))

answers:
  componentversion: true
  resource: (( isWanted ))
  source: (( isWanted ))
  update: true
  overwrite: false
  enforceTransport: false

process: (( answers[mode] ))
