//! The terminal: text, warnings, logs, the progress bar and Ctrl-C.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::prelude::*;

use crate::base::Result;
use crate::base::output::write_file;
use crate::base::signals::{self, STOP};
use crate::base::text::printable;
use crate::sim::Progress;
use crate::study::Watcher;

/// The length of the progress bar.
const STEPS: f64 = 1000.0;

pub struct Terminal {
    bar: ProgressBar,
    progress: Box<Progress<'static>>,
}

impl Terminal {
    pub fn new(verbose: u8) -> Self {
        if verbose > 0 {
            let level = if verbose == 1 { LevelFilter::INFO } else { LevelFilter::DEBUG };
            let layer = tracing_subscriber::fmt::layer()
                .with_writer(std::io::stderr)
                .with_timer(tracing_subscriber::fmt::time::uptime());
            let _ = tracing_subscriber::registry().with(layer.with_filter(level)).try_init();
        }
        let shown = verbose == 0 && std::io::stderr().is_terminal();
        let bar = if shown { ProgressBar::new(STEPS as u64) } else { ProgressBar::hidden() };
        if let Ok(style) = ProgressStyle::with_template("{spinner} {msg:24} {bar:30} {percent:>3}% {elapsed}")
        {
            bar.set_style(style);
        }
        let own = bar.clone();
        let progress = move |what: &str, share: f64| {
            if shown {
                if own.message() != what {
                    own.set_message(what.to_owned());
                    own.enable_steady_tick(Duration::from_millis(120));
                }
                own.set_position((share * STEPS) as u64);
            }
        };
        Self { bar, progress: Box::new(progress) }
    }

    pub fn watcher(&self) -> Watcher<'_> {
        Watcher { stop: &STOP, progress: &*self.progress }
    }

    /// Shows that a piece of work has begun.
    pub fn begin(&self, what: &str) {
        (self.progress)(what, 0.0);
    }

    /// From now on the first Ctrl-C asks the work to stop, and only a second ends the process.
    pub fn catch_interrupt(&self) {
        signals::let_work_stop();
    }

    /// Writes to standard output. A closed pipe is no error.
    pub fn print(&self, text: &str) -> Result<()> {
        self.bar.finish_and_clear();
        write_file(Path::new("-"), text.as_bytes())
    }

    /// Writes to standard error.
    pub fn aside(&self, text: &str) {
        self.bar.finish_and_clear();
        let _ = std::io::stderr().write_all(text.as_bytes());
    }

    /// Writes each warning once.
    pub fn warn<'a>(&self, warnings: impl IntoIterator<Item = &'a String>) {
        let mut seen = std::collections::HashSet::new();
        let lines = warnings.into_iter().filter(|warning| seen.insert(*warning));
        self.aside(&lines.map(|warning| format!("warning: {}\n", printable(warning))).collect::<String>());
    }
}
