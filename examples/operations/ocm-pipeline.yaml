# A nightly mirror. It takes the vendor's newest release, scans the images that are new in it, writes release notes,
# and keeps the last five versions. On a night without a release it only checks that the mirror is whole.
#
#   ocm-pipeline run --var vendor=registry.vendor.example/ocm --var mirror=registry.example.com/ocm --var public-key=vendor.pub
name: nightly-mirror
vars:
  vendor:
  mirror:
  public-key:
  component: acme.org/shop
  scanner: trivy image --exit-code 1
steps:
  accept:
    uses: verify
    with:
      from: ${{ vars.vendor }}//${{ vars.component }}
      # Taking every version would bring back, each night, those that "prune" has removed.
      latest: true
      public-key: ${{ vars.public-key }}
      content: manifests

  mirror:
    uses: transfer
    with:
      from: ${{ steps.accept.outputs.ref }}
      to: ${{ vars.mirror }}
      recursive: true
      copy-resources: true

  notes:
    # A version stays new until all steps after "mirror" have succeeded, so a scan that fails is made again.
    if: ${{ contains(steps.mirror.outputs.new-refs, steps.mirror.outputs.ref) }}
    uses: diff
    with:
      old: ${{ vars.mirror }}//${{ vars.component }}
      new: ${{ steps.mirror.outputs.ref }}
      recursive: true
      output: markdown
      to: out/notes/${{ steps.mirror.outputs.version }}.md

  scan:
    matrix:
      image: ${{ steps.notes.outputs.images }}
    run: $SCANNER "${IMAGE#http://}"
    env:
      SCANNER: ${{ vars.scanner }}
      IMAGE: ${{ matrix.image }}

  prune:
    needs: [mirror, notes, scan]
    # Also when the scan had nothing to do. An old version does not go while the new one is in doubt.
    if: ${{ !failure() && !cancelled() }}
    uses: remove
    with:
      from: ${{ vars.mirror }}//${{ vars.component }}
      keep-last: 5
      recursive: true
      remove-images: true
