# "localize" and "configure" change these values, by the rules in config.yaml.
image: registry.acme.example/shop:1.0.0 # where the vendor keeps it
replicas: 1
greeting: Welcome
