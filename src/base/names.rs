//! Messages for names that users mistype.

const MOST_LISTED: usize = 40;

/// Says that `name` is no known `what`, with the nearest of `known`, and all of them if they are few.
pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().collect();
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let mut message = format!("unknown {what} `{name}`");
    if let Some(near) = nearest(name, &known) {
        message += &format!("; did you mean `{near}`?");
    }
    if (1..=MOST_LISTED).contains(&known.len()) {
        message += &format!(" (known: {})", known.join(", "));
    }
    message
}

fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let score = |other: &str| strsim::normalized_damerau_levenshtein(&name, &other.to_lowercase());
    let best = known.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)))?;
    let contained = known.iter().find(|other| name.len() > 2 && other.contains(&name));
    (score(best) >= 0.5).then_some(best).or(contained).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_a_name_that_is_near() {
        let known = ["stages", "sram_pages"];
        assert!(unknown("field", "stgaes", known).contains("did you mean `stages`?"));
        assert!(unknown("field", "sram", known).contains("did you mean `sram_pages`?"));
        assert!(!unknown("field", "zzz", known).contains("did you mean"));
    }
}
