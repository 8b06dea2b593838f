#!/usr/bin/env bash
# Writes docs/performance.md from a benchmark run on this machine. It takes about five minutes.
# RMTSIM_DATA names the folder whose tables/ holds the 2026 tables. Needs Linux and GNU time.
set -euo pipefail
cd "$(dirname "$0")/.."
table="${RMTSIM_DATA:?name the folder of the real data}/tables/ris-2026-05-11-ipv4.txt.gz"

load=$(cut -d ' ' -f 1 /proc/loadavg)
ratios=$(cargo bench --bench speed | tee /dev/stderr | grep '^|')

# One row of the second table: the run with the median wall time of five.
whole() {
  local label=$1 runs=""
  shift
  for _ in 1 2 3 4 5; do
    runs+=$(env time -f '%e %M %U %S' target/release/rmtsim --fib "$table" "$@" 2>&1 >/dev/null | tail -n 1)$'\n'
  done
  printf '%s' "$runs" | sort -n | awk -v label="$label" 'NR == 3 { printf "| %s | %.2f | %.2f | %d |\n", label, $1, $3 + $4, $2 / 1024 }'
}
commands=$(
  whole "no packets" --packets 0
  whole "1 million packets"
  whole "1 million packets, \`--no-verify\`" --no-verify
  whole "1 million packets, \`--program auto\`" --program auto
  whole "1 million packets and the day's updates" --updates "$RMTSIM_DATA/updates/ris-2026-05-11-ipv4.txt.gz"
  whole "10 million packets" --packets 10000000
  whole "1 million packets, one every 10,000 cycles" --load 0.0001
)
processor=$(lscpu | sed -n 's/^Model name: *//p')
vectors=$(grep -o -w -m 1 -E 'avx2|avx512f' /proc/cpuinfo | tail -n 1 || true)

cat >docs/performance.md <<PAGE
# Performance

How fast rmtsim itself runs; these are not the rates of a switch. \`tools/performance.sh\` writes this page.

Hardware: $(nproc) logical cores of an $processor (${vectors:-no AVX2}), $(grep -q hypervisor /proc/cpuinfo && echo "in a virtual machine" || echo "on bare metal"). Compiler: $(rustc --version | cut -d ' ' -f 1,2).
The machine's load average was $load over the minute before the start.

## Against a bare lookup loop

\`cargo bench\` simulates 2 million packets, read from a pcap file and drawn evenly from the prefixes of the RIPE
RIS tables of 11 May 2026: the IPv4 one, unless a row says otherwise. The simulator uses every core, and checks every
packet. Just before each sample, a bare \`prefix-trie\` lookup loop runs over the same addresses on one core. The ratio
is the median over the samples.

The loop waits on one cache miss after another, while the simulator overlaps them. Expect lower ratios on a
processor whose cache holds the whole trie, as the rows for a tenth of the table show. A virtual machine shares that
cache with others, so the loop's speed on one table can double from row to row.

The row with updates includes applying all 1,393,421 of them. The ACL has 16,000 made-up rules and the NAT 200,000 of
the capture's flows; both are checked by the interpreter. So is the P4 router, which is \`examples/p4/router.p4\`.

$ratios

"Seconds to build" covers building, compiling and loading the program, and the check's own table.

## From the command to the report

RESAIL on \`tofino2\` with the IPv4 table, from its gzip file, and synthetic packets. Each is the median of five runs.

| run | seconds | processor seconds | peak MiB |
|---|--:|--:|--:|
$commands
PAGE
