//! Several chips and programs on the same table and traffic.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Job, Report, RunOptions, parallel};
use crate::base::Result;

/// The report of each of `jobs`, in their order, made on `options.threads` threads.
pub fn compare(jobs: &[Job], options: &RunOptions) -> Result<Vec<Report>> {
    let done = AtomicUsize::new(0);
    let threads = (options.threads / jobs.len().max(1)).max(1);
    let each = RunOptions { threads, watcher: options.watcher.quiet(), ..options.clone() };
    let reports = parallel::map(jobs, options.threads, |job| {
        let ran = job.design()?.run(job.fib, &each, &mut [])?;
        (options.watcher.progress)(
            "comparing",
            (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / jobs.len() as f64,
        );
        Ok(ran.report)
    });
    reports.into_iter().collect()
}
