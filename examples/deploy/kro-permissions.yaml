# The OCM v2 controllers may manage only their own kinds. This lets them deploy a ResourceGraphDefinition.
#
# kro itself may do everything by default. With `rbac.mode: aggregation`, it needs a ClusterRole with the label
# `rbac.kro.run/aggregate-to-controller: "true"` for the graph's own kind and each kind in it. Here those are shops.kro.run,
# resources.delivery.ocm.software, ocirepositories.source.toolkit.fluxcd.io and helmreleases.helm.toolkit.fluxcd.io.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: ocm-deploys-graphs }
rules:
  - apiGroups: [kro.run]
    resources: [resourcegraphdefinitions]
    verbs: [get, list, watch, create, update, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: ocm-deploys-graphs }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: ocm-deploys-graphs }
subjects:
  # The account's name follows that of the controllers' Helm release.
  - { kind: ServiceAccount, name: ocm-k8s-toolkit-controller-manager, namespace: ocm-k8s-toolkit-system }
