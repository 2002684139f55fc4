image: registry.example.com/acme.org/shop/image:0.1.0
