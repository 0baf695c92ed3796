# Copy to .github/workflows/power.yml in a private repository that holds lab.toml, night.toml and
# baseline/baseline.json. The runner is the Linux computer at the bench, labelled ppg-bench. It has
# `ppg-rig` on its PATH, and may write to /var/lib/ppg-rig.
name: power

on:
  schedule:
    - cron: "0 1 * * *" # UTC
  workflow_dispatch:

# There is one bench, and a run that is under way should end by itself.
concurrency:
  group: ppg-bench
  cancel-in-progress: false

permissions:
  contents: read

jobs:
  gate:
    runs-on: [self-hosted, ppg-bench]
    timeout-minutes: 720
    env:
      # Outside the checkout, which each job cleans. "Re-run jobs" keeps the id, and so resumes.
      # The run's number would not do: it starts again with a new workflow file, and a night would
      # then be judged on an old run's captures.
      RUNS: /var/lib/ppg-rig/runs
      OUT: /var/lib/ppg-rig/runs/${{ github.run_id }}
    steps:
      - uses: actions/checkout@v4

      - name: Measure and gate
        # With exec, the runner's signal to cancel reaches ppg-rig, which switches the bench off.
        run: |
          rm -f "$OUT"/gate.*  # the verdict of an earlier attempt
          exec ppg-rig run --bench lab.toml --sweep night.toml --out "$OUT" --resume --baseline baseline

      - name: Summarise
        if: always()
        run: |
          mkdir -p results
          cp "$OUT"/report.html "$OUT"/points.csv "$OUT"/gate.* results/ || true
          [ -e results/gate.md ] || echo "### Nothing was compared: see the log" > results/gate.md
          cat results/gate.md >> "$GITHUB_STEP_SUMMARY"
          ppg-rig history "$RUNS" -o results/history.html

      - name: Offer this run as the next baseline
        if: always()
        continue-on-error: true
        run: ppg-rig accept "$OUT" results/baseline

      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: power-${{ github.run_attempt }}
          path: results
