//! What a test found.

use super::syntax::Pattern;
use crate::pipeline::Abandoned;

/// A line of the test.
pub type Line = u64;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Failure {
    Differs {
        line: Line,
        port: u16,
        expected: Pattern,
        got: Vec<u8>,
    },
    Missing {
        line: Line,
        port: u16,
    },
    /// The packet of `line` led to a frame that nothing expects.
    Unexpected {
        line: Line,
        port: u16,
        got: Vec<u8>,
    },
    Abandoned {
        line: Line,
        why: Abandoned,
    },
    Counter {
        line: Line,
        got: u64,
    },
}

#[derive(Debug, Default)]
pub struct TestResult {
    pub packets: u64,
    pub expectations: u64,
    pub failures: Vec<Failure>,
    pub warnings: Vec<String>,
}
