image: registry.example.com/acme.org/shop/web/image:1.0.0
