#!/usr/bin/env bash
# Submits a sweep as a Slurm job array, and a job that then merges the shards into
# FOLDER/sweep.{json,csv,html}.
#
#   tools/sweep-slurm.sh FOLDER SHARDS SWEEP_FLAGS...
#
# The nodes must see the folder, the inputs and the binary (RMTSIM) under the same paths. sbatch
# takes its options from variables such as SBATCH_PARTITION. Run it again to resume.
set -euo pipefail

if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 FOLDER SHARDS SWEEP_FLAGS..." >&2
    exit 2
fi
folder=$1 shards=$2 rmtsim=${RMTSIM:-rmtsim}
shift 2
mkdir -p -- "$folder"
# A shard that fails leaves an earlier sweep's file in place, so each marks its end with this submission's name.
stamp=$(mktemp -- "$folder/submitted-XXXXXX")
names="folder=$(printf '%q' "$folder") stamp=$(printf '%q' "$stamp")"

array=$(sbatch --parsable --job-name rmtsim-sweep --array "1-$shards" --output "$folder/shard-%a.log" <<JOB
#!/usr/bin/env bash
$names
json=\$folder/shard-\$SLURM_ARRAY_TASK_ID-of-$shards.json
$(printf '%q ' "$rmtsim" sweep "$@") --reuse --shard "\$SLURM_ARRAY_TASK_ID/$shards" --json="\$json"
status=\$?
# A shard that found a wrong answer has status 1, and has still written its file.
if ((status == 0)) || [[ \$status == 1 && \$json -nt \$stamp ]]; then : >"\$stamp.\$SLURM_ARRAY_TASK_ID"; fi
exit "\$status"
JOB
)
# It runs even if a shard failed, so that its log names the ones that are missing.
merge=$(sbatch --parsable --job-name rmtsim-merge --dependency "afterany:${array%%;*}" --output "$folder/merge.log" <<JOB
#!/usr/bin/env bash
$names
files=() failed=
for ((shard = 1; shard <= $shards; shard++)); do
    files+=("\$folder/shard-\$shard-of-$shards.json")
    [[ -e \$stamp.\$shard ]] || failed+=" \$shard/$shards"
done
rm -f -- "\$stamp" "\$stamp".*
if [[ -n \$failed ]]; then
    echo "error: nothing was merged; missing: shard\$failed; see \$folder/shard-*.log" >&2
    exit 2
fi
exec $(printf '%q' "$rmtsim") merge --json="\$folder/sweep.json" --csv="\$folder/sweep.csv" \\
    --html="\$folder/sweep.html" -- "\${files[@]}"
JOB
)
echo "job array ${array%%;*} runs the shards; job ${merge%%;*} then merges them, and logs to $folder/merge.log"
