apiVersion: v2
name: shop
description: A web server with a page that an init container writes.
version: 2.3.1
appVersion: 1.27.3
