#!/usr/bin/env bash
# Fuzzes the parsers with libFuzzer, one target after another. It needs a C++ compiler.
#
#   fuzz/run.sh SECONDS [TARGET...]
#
# The targets are in src/fuzz.rs. Each starts from the project's samples, and those in RMTSIM_DATA if that is
# set. What fails is saved in fuzz/found/. Once it is mended, keep it in fuzz/samples/TARGET/, which a test
# runs; its name starts with `refused-` if it is to be refused.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")"
seconds=${1:?usage: $0 SECONDS [TARGET...]}
shift
all=(samples/*)
(($#)) || set -- "${all[@]#samples/}"

host=$(rustc -vV | sed -n 's/^host: //p')
flags="--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4"
for counter in inline-8bit-counters pc-table trace-compares; do
  flags+=" -Cllvm-args=-sanitizer-coverage-$counter"
done
RUSTFLAGS=$flags cargo build --release --target "$host" --target-dir target

# Copies the samples of target $1 into the folder $2.
seed() {
  local data=${RMTSIM_DATA:-/nonexistent} files=(samples/"$1"/*)
  case $1 in
    table | updates)
      files+=("$data"/table-formats/*.* "$data"/table-formats/more/* "$data"/faults/*.{mrt,txt,csv,gzip,bzip2,xz})
      # Each router's output that the tests hold as a string.
      awk -v to="$2/case" '/"\\$/ { file = to ++count; next } /^"/ { file = "" } file { print >file }' \
        ../src/fib/read/tests/*.rs
      ;;
    trace) files+=(../traces/*.pcap "$data"/faults/*.pcap* "$data"/captures/*.pcap "$data"/captures/pcapng/*) ;;
    program) files+=(../examples/*.ron ../tests/formats/program-*.ron) ;;
    entries) files+=(../examples/*.csv ../examples/router/*.rules) ;;
    p4) files+=(../{examples,tests}/p4/*.json) ;;
    commands) files+=(../{examples,tests}/p4/*.txt) ;;
    stf) files+=(../{examples,tests}/p4/*.stf) ;;
    chip) files+=(../chips/* ../tests/formats/chip-*) ;;
  esac
  for file in "${files[@]}"; do
    cp -f "$file" "$2/$(basename "$(dirname "$file")")-${file##*/}"
  done
}

FUZZ_FOLDER=$(mktemp -d)
trap 'rm -rf "$FUZZ_FOLDER"' EXIT
export FUZZ_FOLDER RMTSIM_MEMORY=1G
for target; do
  mkdir -p "corpus/$target" found
  seed "$target" "corpus/$target"
  FUZZ_TARGET=$target "target/$host/release/rmtsim-fuzz" "corpus/$target" -artifact_prefix="found/$target-" \
    -max_total_time="$seconds" -max_len=8192 -timeout=30 -rss_limit_mb=4000 -print_final_stats=1
done
