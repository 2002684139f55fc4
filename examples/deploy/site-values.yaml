replicas: 3
site: the harbour shop
