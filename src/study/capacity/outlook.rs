//! When the Internet's table would outgrow a capacity, if the trends in the paper's introduction go on.

use serde::Serialize;

use crate::fib::{Family, paper_size};

/// The paper's tables are from September 2023.
const PAPER_YEAR: f64 = 2023.7;

/// An extrapolation, not a forecast.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Outlook {
    pub family: String,
    pub trend: &'static str,
    /// `None` if the paper's table of 2023 was already larger.
    pub year: Option<u32>,
}

/// One outlook for each trend that the paper gives for `family`, of which `routes` fit.
pub fn outlooks(family: Family, routes: u64) -> Vec<Outlook> {
    let (then, routes) = (paper_size(family) as f64, routes as f64);
    let linear = |in_ten_years: f64| 10.0 * (routes - then) / (in_ten_years - then);
    let trends = match family {
        Family::Ipv4 => vec![("growing linearly, to 2 million in 2033", linear(2e6))],
        Family::Ipv6 => vec![
            ("doubling every three years", 3.0 * (routes / then).log2()),
            ("growing linearly, to 500,000 in 2033", linear(5e5)),
        ],
    };
    let outlook = |(trend, years): (&'static str, f64)| Outlook {
        family: family.to_string(),
        trend,
        year: (years >= 0.0).then_some((PAPER_YEAR + years) as u32),
    };
    trends.into_iter().map(outlook).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_papers_trends() {
        let years = |family, routes| outlooks(family, routes).iter().map(|o| o.year).collect::<Vec<_>>();
        assert_eq!(years(Family::Ipv4, 2_000_000), [Some(2033)]);
        assert_eq!(years(Family::Ipv4, 245_760), [None]);
        assert_eq!(years(Family::Ipv6, 4 * 194_635), [Some(2029), Some(2042)]);
    }
}
