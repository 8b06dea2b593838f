//! What one port should send, and what it did.

use super::result::{Failure, Line};
use super::syntax::Pattern;

#[derive(Default)]
pub struct Port {
    expected: Vec<(Line, Pattern)>,
    /// An `expect` with no bytes lets it send anything, as long as it sends something.
    takes_anything: Option<Line>,
    /// Each frame, with the line of the packet that led to it.
    sent: Vec<(Line, Vec<u8>)>,
}

impl Port {
    pub fn expect(&mut self, line: Line, pattern: Pattern) {
        if pattern.digits.is_empty() && !pattern.is_whole {
            self.takes_anything = Some(line);
        } else {
            self.expected.push((line, pattern));
        }
    }

    pub fn send(&mut self, line: Line, frame: Vec<u8>) {
        self.sent.push((line, frame));
    }

    /// Holds its frames against its expectations, in order. `port` is its number.
    pub fn failures(self, port: u16) -> Vec<Failure> {
        let mut failures = Vec::new();
        if let Some(line) = self.takes_anything
            && self.sent.is_empty()
        {
            failures.push(Failure::Missing { line, port });
        }
        let mut sent = self.sent.into_iter();
        for (line, expected) in self.expected {
            match sent.next() {
                None => failures.push(Failure::Missing { line, port }),
                Some((_, got)) if expected.differences(&got).is_empty() => {}
                Some((_, got)) => failures.push(Failure::Differs { line, port, expected, got }),
            }
        }
        if self.takes_anything.is_none() {
            failures.extend(sent.map(|(line, got)| Failure::Unexpected { line, port, got }));
        }
        failures
    }
}
