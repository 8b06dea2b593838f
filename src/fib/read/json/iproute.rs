//! `ip -j route`: a list of routes, each of which is put into the words of plain `ip route`.

use std::fmt;

use serde::Deserialize;
use serde::de::{Error, SeqAccess, Visitor};
use serde_json::Value;

use crate::fib::read::linux::{IpRoute, IpRoutes};

/// The fields that `ip route` prints as a keyword and its value.
const KEYWORDS: [(&str, &str); 12] = [
    ("gateway", "via"),
    ("dev", "dev"),
    ("weight", "weight"),
    ("nhid", "nhid"),
    ("table", "table"),
    ("metric", "metric"),
    ("from", "from"),
    ("src", "from"),
    ("tos", "tos"),
    ("prefsrc", "src"),
    ("scope", "scope"),
    ("pref", "pref"),
];

#[derive(Deserialize)]
struct Entry {
    dst: String,
    #[serde(flatten)]
    fields: Value,
}

pub struct Reader<'r, 'a, 'b>(pub &'r mut IpRoutes<'a, 'b>);

impl<'de> Visitor<'de> for Reader<'_, '_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of routes")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(Entry { dst, fields }) = list.next_element()? {
            if !fields["state"].is_null() {
                return Err(Error::custom("this lists neighbours; save the output of `ip -j route`"));
            }
            let mut words = vec![fields["type"].as_str().unwrap_or("unicast").to_owned(), dst];
            push_words(&fields, &mut words);
            for path in fields["nexthops"].as_array().into_iter().flatten() {
                words.push("nexthop".into());
                push_words(path, &mut words);
            }
            let words: Vec<&str> = words.iter().map(String::as_str).collect();
            let route = IpRoute::parse(&words, 1, false);
            let route = route.map_err(|fault| Error::custom(fault.into_cause()))?;
            self.0.add(route).map_err(Error::custom)?;
        }
        Ok(())
    }
}

fn push_words(fields: &Value, words: &mut Vec<String>) {
    if let (Some(family), Some(host)) = (fields["via"]["family"].as_str(), fields["via"]["host"].as_str()) {
        words.extend(["via", family, host].map(str::to_owned));
    }
    // A tunnel's own `src` and `tos` stand among the route's fields.
    let is_tunnel = !fields["encap"].is_null();
    for (field, keyword) in KEYWORDS {
        match &fields[field] {
            _ if is_tunnel && matches!(field, "src" | "tos") => {}
            Value::String(value) => words.extend([keyword.to_owned(), value.clone()]),
            Value::Number(value) => words.extend([keyword.to_owned(), value.to_string()]),
            _ => {}
        }
    }
}
