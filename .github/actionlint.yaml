paths:
  .github/workflows/pipeline.yml:
    ignore:
      # actionlint 1.7 predates `uses: $/path`. The released form of this workflow is linted with no exception.
      - 'specifying action "\$/actions/run" in invalid format'
