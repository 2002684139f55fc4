# Transfers only your own components. Others that they refer to, and all below those, are left out.
#
#   ocm-pipeline transfer FROM TO --recursive --script own-components --script-params prefixes=acme.org

params:
  # How your components' names start: a list, or text with commas.
  prefixes: (( error("name your components, as in --script-params prefixes=acme.org") ))

prefixes: (( compact(trim(split(",", join(",", params.prefixes)), " /")) ))

# The version that is about to be transferred, or else the one that holds the element.
name: (( values.element.componentName || values.component.name ))
# With a slash after each, acme.org/shop does not match acme.org/shopping.
isOwn: (( select[prefixes|p|-> index(name "/", p "/") == 0] != [] ))

answers:
  componentversion: (( isOwn ))
  resource: (( isOwn ))
  source: (( isOwn ))
  update: true
  overwrite: false
  enforceTransport: false

process: (( answers[mode] ))
