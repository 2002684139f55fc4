apiVersion: v2
name: web
description: The shop's web front end
version: 0.1.0
