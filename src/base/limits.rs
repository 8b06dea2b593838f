//! How much memory this process may use.

use std::fs::read_to_string;
use std::path::Path;

/// Sets the limit, in place of those of the machine and of the control group.
const VARIABLE: &str = "RMTSIM_MEMORY";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Limit {
    pub bytes: u64,
    /// What sets it, for a message.
    pub source: &'static str,
}

impl Limit {
    pub const NONE: Self = Self { bytes: isize::MAX as u64, source: "the address space" };

    /// The lowest that applies. Only Linux tells of the system's own.
    pub fn find() -> Self {
        let chosen = std::env::var(VARIABLE).ok().and_then(|text| parse_size(&text));
        lowest(chosen, &|path| read_to_string(path).ok())
    }
}

type ReadFile<'a> = dyn Fn(&Path) -> Option<String> + 'a;

fn lowest(chosen: Option<u64>, read: &ReadFile) -> Limit {
    let number_after = |file: &str, label: &str| -> Option<u64> {
        let text = read(Path::new(file))?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
    };
    let mut limits = vec![
        (number_after("/proc/self/limits", "Max address space"), "ulimit -v"),
        (number_after("/proc/self/limits", "Max data size"), "ulimit -d"),
        (chosen, VARIABLE),
    ];
    if chosen.is_none() {
        let physical = number_after("/proc/meminfo", "MemTotal:").map(|kib| kib.saturating_mul(1024));
        limits.extend([(physical, "the machine's memory"), (of_control_groups(read), "the control group")]);
    }
    let known = limits.into_iter().filter_map(|(bytes, source)| Some(Limit { bytes: bytes?, source }));
    known.fold(Limit::NONE, Limit::min)
}

/// The lowest limit of this process's groups and of those above them, in either version of the interface.
fn of_control_groups(read: &ReadFile) -> Option<u64> {
    let mut limits = Vec::new();
    for line in read(Path::new("/proc/self/cgroup"))?.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read(&Path::new(root).join(folder).join(file));
            limits.extend(text.and_then(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

/// Bytes, from a size such as `500M`, `1.5G` or `8GiB`.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches('B').trim_end_matches('I');
    let power = text.chars().last().and_then(|unit| "KMGT".find(unit)).map_or(0, |at| at as i32 + 1);
    let number: f64 = text.trim_end_matches(['K', 'M', 'G', 'T']).trim().parse().ok()?;
    (number > 0.0).then(|| (number * 1024f64.powi(power)) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_counts_and_a_chosen_one_replaces_the_machine_s() {
        let files = [
            ("/proc/meminfo", "MemTotal:     8 kB\n"),
            ("/proc/self/limits", "Max data size  unlimited  unlimited\nMax address space  9000  9999\n"),
            ("/proc/self/cgroup", "4:memory:/old\n0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "7000\n"),
            ("/sys/fs/cgroup/memory/old/memory.limit_in_bytes", "6000\n"),
        ];
        let with = |count: usize, chosen| {
            let read = |path: &Path| {
                files[..count]
                    .iter()
                    .find(|(name, _)| path == Path::new(name))
                    .map(|(_, text)| (*text).into())
            };
            lowest(chosen, &read)
        };
        assert_eq!(with(0, None), Limit::NONE);
        assert_eq!([4, 5, 6].map(|count| with(count, None).bytes), [8192, 7000, 6000]);
        assert_eq!(with(6, Some(8500)), Limit { bytes: 8500, source: VARIABLE });
        assert_eq!(with(6, Some(9500)), Limit { bytes: 9000, source: "ulimit -v" });
        let sizes = ["100", "2k", "1.5 GiB", "G", "-1"].map(parse_size);
        assert_eq!(sizes, [Some(100), Some(2048), Some(3 << 29), None, None]);
    }
}
