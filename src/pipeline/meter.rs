//! A meter of two rates and three colours, as in RFC 2698.

/// The bits of the amount in a lookup's operand. The time in nanoseconds lies above it.
pub const AMOUNT_BITS: u32 = 32;

/// The fields of an entry. The first is the colour of the last packet.
pub const FIELDS: [(&str, u32); 10] = [
    ("color", 2),
    ("configured", 1),
    ("peak_rate", 64),
    ("peak_burst", 32),
    ("peak_tokens", 32),
    ("peak_earned", 64),
    ("committed_rate", 64),
    ("committed_burst", 32),
    ("committed_tokens", 32),
    ("committed_earned", 64),
];

const GREEN: u64 = 0;
const YELLOW: u64 = 1;
const RED: u64 = 2;

/// In packets or in bytes.
#[derive(Debug, Clone, Copy)]
pub struct Rate {
    pub per_microsecond: f64,
    pub burst: u32,
}

/// The entry of a meter whose buckets are full.
pub fn configured(committed: Rate, peak: Rate) -> Vec<u64> {
    let bucket = |rate: Rate| [rate.per_microsecond.to_bits(), rate.burst.into(), rate.burst.into(), 0];
    [&[GREEN, 1][..], &bucket(peak), &bucket(committed)].concat()
}

/// Meters one packet, and leaves its colour in the first field. A meter with no rates gives green.
pub fn execute(entry: &mut [u64], operand: u128) {
    let (amount, time_ns) = (operand as u32 as u64, (operand >> AMOUNT_BITS) as u64);
    let [color, configured, buckets @ ..] = entry else { return };
    if *configured != 1 {
        return;
    }
    *color = GREEN;
    // The peak bucket comes first, so a red packet takes no tokens from either.
    for ([rate, burst, tokens, earned], when_empty) in buckets.as_chunks_mut().0.iter_mut().zip([RED, YELLOW])
    {
        // Tokens are counted from time 0, so that rounding does not add up.
        let ever = ((time_ns as f64 * f64::from_bits(*rate) / 1000.0) as u64).max(*earned);
        *tokens = tokens.saturating_add(ever - *earned).min(*burst);
        *earned = ever;
        if *tokens < amount {
            *color = when_empty;
            return;
        }
        *tokens -= amount;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_turns_yellow_and_then_red_and_time_refills_the_buckets() {
        let mut entry =
            configured(Rate { per_microsecond: 1.0, burst: 2 }, Rate { per_microsecond: 2.0, burst: 3 });
        let colors = [0, 0, 0, 0, 500, 1000, 1000].map(|time_ns: u128| {
            execute(&mut entry, time_ns << AMOUNT_BITS | 1);
            entry[0]
        });
        assert_eq!(colors, [GREEN, GREEN, YELLOW, RED, YELLOW, GREEN, RED]);
    }
}
