#!/bin/sh
# One night's run, gate and history. Run it in the folder that holds the three inputs below.
# The exit code is that of `ppg-rig run`: 1 for a regression, 3 if the bench failed.
#
# In a crontab, with the full paths of the firmware's folder and of ppg-rig's environment:
#
#   MAILTO=firmware@example.com
#   PATH=/srv/ppg-rig/.venv/bin:/usr/bin:/bin
#   0 1 * * *  cd /srv/firmware && sh nightly.sh
#   @reboot    sleep 120 && cd /srv/firmware && sh nightly.sh --only-unfinished
set -eu

bench=${BENCH:-lab.toml}
sweep=${SWEEP:-night.toml}
baseline=${BASELINE:-baseline}
runs=${RUNS:-runs/nightly}
out=$runs/$(date +%Y-%m-%d)

# After a power cut, finish the night's run; after any other restart, measure nothing.
if [ "${1:-}" = --only-unfinished ] && ! grep -qs '"status": "running"' "$out/run.json"; then
    exit 0
fi

set -- --bench "$bench" --sweep "$sweep" --out "$out" --resume
if [ -e "$baseline" ]; then
    set -- "$@" --baseline "$baseline"
else
    echo "Nothing is gated until there is a baseline: ppg-rig accept $out $baseline"
fi

mkdir -p "$runs"
code=0
ppg-rig run "$@" >"$out.log" 2>&1 || code=$?
ppg-rig history "$runs" -o "$runs/history.html" >>"$out.log" 2>&1 || [ "$code" -ne 0 ] || code=3

# cron mails whatever is printed, so a good night prints nothing.
if [ "$code" -ne 0 ]; then
    cat "$out.log"
fi
exit "$code"
