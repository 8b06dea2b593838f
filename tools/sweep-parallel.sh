#!/usr/bin/env bash
# Runs a sweep as shards under GNU parallel, and merges them into FOLDER/sweep.{json,csv,html}.
#
#   tools/sweep-parallel.sh FOLDER SHARDS SWEEP_FLAGS...
#
# RMTSIM names the binary. GNU parallel takes its own options from PARALLEL; other hosts need the
# same paths, as in PARALLEL='--sshloginfile hosts --workdir .'. Run it again to resume.
set -euo pipefail

if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 FOLDER SHARDS SWEEP_FLAGS..." >&2
    exit 2
fi
folder=$1 shards=$2 rmtsim=${RMTSIM:-rmtsim}
shift 2
mkdir -p -- "$folder"

files=() commands=()
for ((shard = 1; shard <= shards; shard++)); do
    files+=("$folder/shard-$shard-of-$shards.json")
    commands+=("$(printf '%q ' "$rmtsim" sweep "$@" --jobs 1 --shard "$shard/$shards" --reuse --json "${files[-1]}")")
done
printf '%s\n' "${commands[@]}" | parallel --halt soon,fail=1 >/dev/null
"$rmtsim" merge "${files[@]}" --json "$folder/sweep.json" --csv "$folder/sweep.csv" --html "$folder/sweep.html"
