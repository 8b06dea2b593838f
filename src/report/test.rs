//! The result of `rmtsim test`.

use std::fmt::Write;

use super::style::hex;
use crate::base::text::{counted, printable};
use crate::p4::stf::{Failure, Pattern, TestResult};

/// How many failures are shown, and how many bytes stand in a row.
const SHOWN: usize = 20;
const ROW_BYTES: usize = 16;
/// How much is shown of a frame that nothing expects.
const UNEXPECTED_BYTES: usize = 64;

/// `file` names the test.
pub fn text(result: &TestResult, file: &str) -> String {
    let (file, mut text) = (printable(file), String::new());
    for failure in result.failures.iter().take(SHOWN) {
        let (line, what) = describe(failure);
        let _ = writeln!(text, "{file}: line {line}: {what}");
    }
    let (packets, expectations) =
        (counted(result.packets, "packet"), counted(result.expectations, "expectation"));
    let _ = match result.failures.len() {
        0 => writeln!(text, "{file} passes: {packets}, {expectations}"),
        count => {
            writeln!(text, "{file} fails in {}: {packets}, {expectations}", counted(count as u64, "place"))
        }
    };
    text
}

fn describe(failure: &Failure) -> (u64, String) {
    match failure {
        Failure::Differs { line, port, expected, got } => {
            let count = counted(expected.differences(got).len() as u64, "byte");
            (*line, format!("the frame on port {port} differs in {count}{}", side_by_side(expected, got)))
        }
        Failure::Missing { line, port } => (*line, format!("port {port} sent no such frame")),
        Failure::Unexpected { line, port, got } => {
            let bytes = hex(&got[..got.len().min(UNEXPECTED_BYTES)]);
            let more = if got.len() > UNEXPECTED_BYTES { "..." } else { "" };
            (*line, format!("its packet led to a frame on port {port} that is not expected: {bytes}{more}"))
        }
        Failure::Abandoned { line, why } => (*line, format!("its packet was given up, as {}", why.reason())),
        Failure::Counter { line, got } => (*line, format!("the counter has {got}")),
    }
}

/// The rows in which the two differ, with a mark under each such byte.
fn side_by_side(expected: &Pattern, got: &[u8]) -> String {
    let (differences, mut text) = (expected.differences(got), String::new());
    let digit = |at: usize| {
        expected
            .digits
            .get(at)
            .map_or('-', |digit| digit.and_then(|digit| char::from_digit(digit.into(), 16)).unwrap_or('*'))
    };
    for row in differences.chunk_by(|a, b| a / ROW_BYTES == b / ROW_BYTES).take(SHOWN) {
        let start = row[0] / ROW_BYTES * ROW_BYTES;
        let end = (start + ROW_BYTES).min(got.len().max(expected.digits.len().div_ceil(2)));
        let cells = |cell: &dyn Fn(usize) -> String| (start..end).map(cell).collect::<Vec<_>>().join(" ");
        let wanted = cells(&|at| String::from_iter([digit(2 * at), digit(2 * at + 1)]));
        let sent = cells(&|at| got.get(at).map_or("--".into(), |byte| format!("{byte:02x}")));
        let marks = cells(&|at| if row.contains(&at) { "^^" } else { "  " }.into());
        let _ = write!(
            text,
            "\n  byte {start:<5} expected {wanted}\n{:13}got      {sent}\n{:22}{}",
            "",
            "",
            marks.trim_end()
        );
    }
    text
}
