#!/bin/sh
# One night's run, gate and history. Run it in the folder that holds the three inputs below.
#
#   sh nightly.sh [--only-unfinished] [more options for `ppg-rig run`]
#
# The exit code is that of `ppg-rig run`: 1 for a regression, 2 for bad input, and 3 if the bench
# failed or nothing was compared.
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
# For the compiled C: a service account may have no home folder.
export PPG_RIG_CACHE="${PPG_RIG_CACHE:-$runs/.cache}"

# After a restart, finish the last run if that cut it off, and otherwise measure nothing.
if [ "${1:-}" = --only-unfinished ]; then
    shift
    for record in "$runs"/*/run.json; do
        out=${record%/run.json}
    done
    grep -Eqs '"status": "running"|"reason": "interrupted"' "$out/run.json" || exit 0
fi

set -- --bench "$bench" --sweep "$sweep" --out "$out" --resume "$@"
if [ -e "$baseline" ]; then
    set -- "$@" --baseline "$baseline"
fi

# When the job is stopped, wait for ppg-rig to switch the bench off, and then say what happened.
trap : HUP INT TERM
mkdir -p "$runs"
code=0
run_log=$(exec ppg-rig run "$@" 2>&1) || code=$?
case $code in
0) verdict=passed ;;
130) verdict="was interrupted" ;;
129 | 13? | 14?) verdict="was killed, so the bench MAY STILL BE ON" ;;
*) verdict="FAILED with exit code $code" ;;
esac
if [ "$code" -eq 0 ] && [ ! -e "$baseline" ]; then
    code=3
    verdict="was NOT GATED, for want of a baseline. To make it one: ppg-rig accept $out $baseline"
fi

if ! history_log=$(ppg-rig history "$runs" -o "$runs/history.html" 2>&1) && [ "$code" -eq 0 ]; then
    code=3
    verdict="passed, but the history FAILED"
fi

log() {
    printf '%s\n\n' "$(date '+%Y-%m-%d %H:%M'): $out $verdict" "$run_log" "$history_log"
}
# cron mails whatever is printed, so a good night prints nothing.
if [ "$code" -ne 0 ]; then
    log
fi
log >>"$out.log" || [ "$code" -ne 0 ] || code=2
exit "$code"
