image: acme.org/shop/web/image:1.0.0
