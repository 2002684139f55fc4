# Copies everything except what lies in a public registry, which the target site can pull for itself.
#
#   ocm-pipeline transfer FROM TO --copy-resources --script skip-public-registries
#
# These hosts serve private repositories too. Name your own under "except", or they are left behind.

params:
  # Hosts, or hosts with the start of a path: a list, or text with commas.
  registries:
    - docker.io
    - gcr.io
    - ghcr.io
    - k8s.gcr.io
    - mcr.microsoft.com
    - public.ecr.aws
    - quay.io
    - registry.k8s.io
  # What is copied even so, such as ghcr.io/acme.
  except: []

# Where the content lies, without a scheme. It is empty for what is not in a registry.
reference: (( values.access.imageReference || values.access.ref || values.access.helmRepository || "" ))
written: (( replace_match(reference, "^[a-z]+://", "") ))
# "nginx:1.27" and "library/nginx" mean Docker Hub, which has several host names.
hasHost: (( written == "" -or written != reference -or match("^(localhost|[^/]*[.:][^/]*)/", written) != [] ))
location: (( hasHost ? replace_match(written, "^(index|registry-1)\\.docker\\.io/", "docker.io/") :"docker.io/" written ))

# With a slash after each, ghcr.io/acme does not match ghcr.io/acme-labs.
path: (( replace_match(location, "(/[^/:@]*)[:@][^/]*$", "$1") "/" ))
liesIn: (( |places|-> select[compact(trim(split(",", join(",", places)), " /"))|p|-> index(path, p "/") == 0] != [] ))
isCopied: (( .liesIn(params.except) -or !.liesIn(params.registries) ))

answers:
  componentversion: true
  resource: (( isCopied ))
  source: (( isCopied ))
  update: true
  overwrite: false
  enforceTransport: false

process: (( answers[mode] ))
