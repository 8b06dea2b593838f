//! Several chips and programs on the same table and traffic.

use super::progress::Pieces;
use super::{Job, Report, RunOptions, parallel};
use crate::base::Result;

/// The report of each of `jobs`, in their order, made on `options.threads` threads.
pub fn compare(jobs: &[Job], options: &RunOptions) -> Result<Vec<Report>> {
    let pieces = Pieces::new(options.watcher, "comparing", jobs.len());
    let threads = parallel::threads_each(options.threads, jobs.len());
    let each = RunOptions { threads, watcher: options.watcher.quiet(), ..options.clone() };
    parallel::try_map(jobs, options.threads, |job| {
        let ran = job.design()?.run(job.fib, &each, &mut [])?;
        pieces.advance();
        Ok(ran.report)
    })
}
