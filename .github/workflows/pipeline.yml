# A reusable workflow that spreads a pipeline over several jobs: it plans, fans out and finishes.
name: OCM pipeline
on:
  workflow_call:
    inputs:
      file:
        description: The pipeline file.
        type: string
        default: ocm-pipeline.yaml
      vars:
        description: "Values for the pipeline's vars: name=value lines, or a YAML or JSON map."
        type: string
        default: ''
      shards:
        description: How many jobs share the work, from 1 to 256.
        type: number
        default: 4
      runs-on:
        description: The label of the runners.
        type: string
        default: ubuntu-latest
      config:
        description: OCM configuration files, one a line.
        type: string
        default: ''
      cache:
        description: 'What the Actions cache keeps: journal, blobs or off.'
        type: string
        default: journal
      state-dir:
        description: s3://bucket/prefix, to let all jobs share one journal. Give the AWS variables in "secrets".
        type: string
        default: ''
      registry-host:
        description: A registry to log in to. ghcr.io needs none.
        type: string
        default: ''
      registry-username:
        description: The user name for "registry-host".
        type: string
        default: ''
    secrets:
      registry-password:
        description: The password or token for "registry-host".
        required: false
      secrets:
        description: "Values for the pipeline's secrets: name=value lines, or a YAML or JSON map."
        required: false
    outputs:
      report:
        description: The JSON report of the last run.
        value: ${{ jobs.finish.outputs.report }}
      ref:
        description: The component version that the pipeline named last.
        value: ${{ jobs.finish.outputs.ref }}
      refs:
        description: The same as a JSON array, which is also set if there are several.
        value: ${{ jobs.finish.outputs.refs }}
      digest:
        description: The digest of "ref".
        value: ${{ jobs.finish.outputs.digest }}

# It asks for no permissions of its own, so it gets those of the calling job.
jobs:
  plan:
    runs-on: ${{ inputs.runs-on }}
    outputs:
      shards: ${{ steps.divide.outputs.shards }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - name: Plan
        uses: $/actions/run
        with:
          command: plan
          cache-key: ${{ github.workflow }} ${{ inputs.file }}
          file: ${{ inputs.file }}
          vars: ${{ inputs.vars }}
          secrets: ${{ secrets.secrets }}
          config: ${{ inputs.config }}
          cache: ${{ inputs.cache }}
          state-dir: ${{ inputs.state-dir }}
          registry-host: ${{ inputs.registry-host }}
          registry-username: ${{ inputs.registry-username }}
          registry-password: ${{ secrets.registry-password }}
      - name: Divide
        id: divide
        shell: bash
        env:
          COUNT: ${{ inputs.shards }}
        run: |
          if ! [[ $COUNT =~ ^[1-9][0-9]{0,2}$ ]] || ((COUNT > 256)); then
            echo '::error::"shards" must be a whole number from 1 to 256.'
            exit 1
          fi
          list=1
          for ((index = 2; index <= COUNT; index++)); do list+=",$index"; done
          echo "shards=[$list]" >>"$GITHUB_OUTPUT"

  shard:
    needs: plan
    runs-on: ${{ inputs.runs-on }}
    strategy:
      # What the other shards copy is kept, so a re-run has less to do.
      fail-fast: false
      matrix:
        index: ${{ fromJSON(needs.plan.outputs.shards) }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - name: Do one share
        uses: $/actions/run
        with:
          shard: ${{ matrix.index }}/${{ inputs.shards }}
          cache-key: ${{ github.workflow }} ${{ inputs.file }}
          file: ${{ inputs.file }}
          vars: ${{ inputs.vars }}
          secrets: ${{ secrets.secrets }}
          config: ${{ inputs.config }}
          cache: ${{ inputs.cache }}
          state-dir: ${{ inputs.state-dir }}
          registry-host: ${{ inputs.registry-host }}
          registry-username: ${{ inputs.registry-username }}
          registry-password: ${{ secrets.registry-password }}

  finish:
    needs: shard
    runs-on: ${{ inputs.runs-on }}
    outputs:
      report: ${{ steps.ocm.outputs.report }}
      ref: ${{ steps.ocm.outputs.ref }}
      refs: ${{ steps.ocm.outputs.refs }}
      digest: ${{ steps.ocm.outputs.digest }}
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - name: Finish
        id: ocm
        uses: $/actions/run
        with:
          cache-key: ${{ github.workflow }} ${{ inputs.file }}
          file: ${{ inputs.file }}
          vars: ${{ inputs.vars }}
          secrets: ${{ secrets.secrets }}
          config: ${{ inputs.config }}
          cache: ${{ inputs.cache }}
          state-dir: ${{ inputs.state-dir }}
          registry-host: ${{ inputs.registry-host }}
          registry-username: ${{ inputs.registry-username }}
          registry-password: ${{ secrets.registry-password }}
