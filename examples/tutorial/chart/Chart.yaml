apiVersion: v2
name: shop
description: The chart of the tutorial
version: 0.1.0
