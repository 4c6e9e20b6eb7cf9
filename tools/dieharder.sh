#!/usr/bin/env bash
# Runs dieharder on the named streams of raw_words.py, and counts the verdicts.
# Usage: tools/dieharder.sh [stream ...]
#
# By default it leaves out the tests that dieharder itself doubts (5, 6, 7, 14) and the slowest.
set -eu
streams=${*:-default spawned seeds randu}
tests=${TESTS:-0 1 3 4 8 9 10 11 12 15 16 100 101 102 202 203 205 206 208 209}
for stream in $streams; do
    for test in $tests; do
        "${PYTHON:-python3}" "$(dirname "$0")/raw_words.py" "$stream" | dieharder -g 200 -d "$test"
    done | awk -F'|' -v stream="$stream" '
        /PASSED/ { passed++ }
        /WEAK/ { weak++; print }
        /FAILED/ { failed++ }
        END { printf "%s: %d passed, %d weak, %d failed\n", stream, passed, weak, failed }'
done
