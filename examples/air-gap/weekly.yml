# Puts what is new into a bucket every week. Copy it to .github/workflows/, and export.yaml to the top of the repository.
# The receipt is committed: a cache entry can be evicted between two runs, and an artifact expires.
name: Weekly delivery
on:
  schedule:
    - cron: '17 3 * * 1'
  workflow_dispatch:
permissions:
  contents: write
  packages: read
concurrency: weekly-delivery

jobs:
  export:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - id: ocm
        uses: ocm/run@v1
        with:
          file: export.yaml
          # Each delta builds on the one before, so each gets a name of its own.
          vars: |
            source=${{ vars.REGISTRY }}/production
            public-key=acme.pub
            bundle=s3://${{ vars.BUCKET }}/shop-${{ github.run_id }}.tar
            receipt=./receipt.json
        env:
          AWS_ACCESS_KEY_ID: ${{ secrets.AWS_ACCESS_KEY_ID }}
          AWS_SECRET_ACCESS_KEY: ${{ secrets.AWS_SECRET_ACCESS_KEY }}
      # Last, so that a delivery that failed is made again.
      - name: Keep the receipt
        if: steps.ocm.outputs.export_empty != 'true'
        run: |
          git add receipt.json
          git -c user.name='github-actions[bot]' -c user.email='41898282+github-actions[bot]@users.noreply.github.com' \
            commit --message "Record the delivery of $BUNDLE"
          git push
        env:
          BUNDLE: ${{ steps.ocm.outputs.export_path }}
