#!/usr/bin/env bash
# Runs dieharder on the named streams of raw_words.py, and counts the verdicts.
# Usage: tools/dieharder.sh [stream ...]
#
# It leaves out the tests that dieharder itself calls suspect (5, 6, 7, 14) and the slowest
# (17, 200, 201). With -Y 1, a weak result gets more samples until it passes or fails.
set -eu
streams=${*:-default spawned seeds randu}
for stream in $streams; do
    for test in 0 1 2 3 4 8 9 10 11 12 13 15 16 100 101 102 202 203 204 205 206 207 208 209; do
        "${PYTHON:-python3}" "$(dirname "$0")/raw_words.py" "$stream" |
            dieharder -g 200 -d "$test" -k 2 -Y 1 |
            awk -F'|' '/PASSED|WEAK|FAILED/ { if ($4 != samples) count = 0; samples = $4; last[++count] = $0 }
                       END { for (i = 1; i <= count; i++) print last[i] }'
    done | awk -F'|' -v stream="$stream" '
        /FAILED/ { gsub(/ /, "", $1); failed[$1] = 1 }
        { gsub(/ /, "", $6); verdicts[$6]++ }
        END { printf "%s: %d passed, %d weak, %d failed", stream, verdicts["PASSED"], verdicts["WEAK"], verdicts["FAILED"]
              for (name in failed) printf " %s", name
              print "" }'
done
