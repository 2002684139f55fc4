registry: docker.io
replicas: 1
greeting: Welcome
