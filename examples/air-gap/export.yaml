# yaml-language-server: $schema=../../schemas/pipeline.json
# The connected side. Run the quickstart first, or name a source and a key of your own.
name: export
vars:
  source: ../quickstart/out/delivery.tar # or a registry, such as ghcr.io/you/ocm
  public-key: ../quickstart/keys/acme.pub
  bundle: ./out/shop.tar # or a drive's folder, or s3://bucket/key
  receipt: ./out/sent.json
steps:
  export:
    uses: export
    with:
      from: ${{ vars.source }}//acme.org/shop
      latest: true
      public-key: ${{ vars.public-key }}
      to: ${{ vars.bundle }}
      volume-size: 4GB
      # No word comes back from the site, so this side keeps track. If the site's receipt
      # does come back, name that in "since" and leave "receipt" out.
      since: ${{ vars.receipt }}
      receipt: ${{ vars.receipt }}
