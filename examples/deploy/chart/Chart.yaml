apiVersion: v2
name: shop
description: A small web shop.
version: 1.0.0
