# yaml-language-server: $schema=../../schemas/pipeline.json
# The site without a network. Its copy of the key must arrive apart from the bundles.
name: import
vars:
  bundle: ./out/shop.tar
  public-key: ../quickstart/keys/acme.pub
  target: ./out/site.ctf # or the site's registry, such as registry.site.example/ocm
steps:
  import:
    uses: import
    with:
      from: ${{ vars.bundle }}
      public-key: ${{ vars.public-key }}
      to: ${{ vars.target }}
      receipt: ./out/held.json
  # Reads back every byte, also those that earlier bundles brought.
  verify:
    uses: verify
    with:
      from: ${{ steps.import.outputs.refs }}
      public-key: ${{ vars.public-key }}
