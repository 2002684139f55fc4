# Apply this once kro has accepted the ResourceGraphDefinition.
apiVersion: kro.run/v1alpha1
kind: Shop
metadata:
  name: shop
  namespace: default
spec:
  replicas: 3
