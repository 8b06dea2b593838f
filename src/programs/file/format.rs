//! The shape of a program file. Each piece of text remembers where it stands, for messages.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use ron::extensions::Extensions;
use ron::value::RawValue;
use serde::de::{Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::base::names::unknown;
use crate::base::text::excerpt;
use crate::fib::Family;
use crate::pipeline::{Modify, TableKind};

/// The newest version of the format. Every older one stays readable.
pub const VERSION: u32 = 2;
const MAX_NESTING: usize = 32;
const NO_PROGRAM: &str = "this is no program file, which starts like `(version: 2, ...`";

#[derive(Deserialize)]
#[serde(rename = "Program", deny_unknown_fields)]
pub struct Spec {
    pub version: Version,
    pub name: Option<String>,
    /// The names that `--param` can set, with their usual values.
    #[serde(default)]
    pub params: Pairs<Text>,
    pub families: Option<Families>,
    /// It claims to give the longest-prefix match in any routing table.
    #[serde(default)]
    pub router: bool,
    /// The digests of the routes whose longest-prefix match it gives.
    #[serde(default)]
    pub built_from: BTreeMap<Family, String>,
    #[serde(default)]
    pub next_hops: Vec<Text>,
    #[serde(default)]
    pub registers: Pairs<Width>,
    #[serde(default)]
    pub tables: Vec<TableSpec>,
    pub steps: Vec<StepSpec>,
}

#[derive(Deserialize)]
#[serde(rename = "Table", deny_unknown_fields)]
pub struct TableSpec {
    pub name: Text,
    pub kind: KindSpec,
    #[serde(default)]
    pub matched: bool,
    pub key: Text,
    pub when: Option<Text>,
    pub operand: Option<Text>,
    #[serde(default)]
    pub data: Pairs<Width>,
    #[serde(default)]
    pub default: Vec<Text>,
    pub size: Option<Text>,
    /// The least size, which more entries raise.
    pub reserve: Option<Text>,
    pub priority: Option<Priority>,
    #[serde(default)]
    pub entries: Vec<Text>,
    pub csv: Option<Text>,
    pub classbench: Option<Text>,
    /// The data of the ClassBench rules that state none.
    #[serde(default)]
    pub rule_data: Vec<Text>,
    pub routes: Option<RoutesSpec>,
}

impl TableSpec {
    /// The name of the file that holds its entries.
    pub fn sheet(&self) -> Option<&Text> {
        self.csv.as_ref().or(self.classbench.as_ref())
    }
}

#[derive(Deserialize)]
#[serde(rename = "Step", deny_unknown_fields)]
pub struct StepSpec {
    pub name: Text,
    pub family: Option<Family>,
    #[serde(default)]
    pub after: Vec<Text>,
    #[serde(default)]
    pub lookups: Vec<Text>,
    #[serde(default)]
    pub statements: Vec<Text>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename = "Kind", deny_unknown_fields)]
pub enum KindSpec {
    Direct,
    Exact,
    Ternary,
    Bucketed { index_bits: u32, slots: u32 },
    Register(Modify),
}

impl KindSpec {
    pub fn kind(self) -> TableKind {
        match self {
            Self::Direct => TableKind::Direct,
            Self::Exact => TableKind::Hashed,
            Self::Ternary => TableKind::Ternary,
            Self::Bucketed { index_bits, slots } => TableKind::Bucketed { index_bits, slots },
            Self::Register(modify) => TableKind::Stateful(modify),
        }
    }
}

/// Which of two matching entries wins, where entries state no priority.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum Priority {
    LongestPrefix,
    FirstListed,
}

/// The routes that fill a table.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename = "Routes")]
pub enum RoutesSpec {
    All,
    Lengths(u32, u32),
}

/// Why a text is no program file.
pub struct SyntaxError {
    pub line: usize,
    pub cause: String,
}

impl Spec {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        #[derive(Deserialize)]
        #[serde(rename = "Program")]
        struct Header {
            #[serde(rename = "version")]
            _version: Version,
        }
        let options = ron::Options::default()
            .with_default_extension(Extensions::IMPLICIT_SOME)
            .with_recursion_limit(MAX_NESTING);
        options.from_str(text).map_err(|error| {
            // What a newer version has added is no mistake, wherever `version` stands.
            let newer = options.from_str::<Header>(text).err();
            let newer = newer.filter(|e| matches!(&e.code, ron::Error::Message(m) if m.contains("version")));
            let error = newer.unwrap_or(error);
            let cause = match &error.code {
                ron::Error::NoSuchStructField { expected, found, .. } => unknown("field", found, *expected),
                ron::Error::NoSuchEnumVariant { expected, found, outer } => {
                    unknown(&outer.as_deref().unwrap_or("choice").to_lowercase(), found, *expected)
                }
                ron::Error::MissingStructField { field, outer } => {
                    let outer = outer.as_deref().unwrap_or("part").to_lowercase();
                    format!("the {outer} that ends here needs the field `{field}`")
                }
                ron::Error::ExpectedNamedStructLike("Program") => NO_PROGRAM.to_owned(),
                ron::Error::ExpectedAttribute => format!("{NO_PROGRAM}, and whose comments start with `//`"),
                other => other.to_string(),
            };
            SyntaxError { line: error.span.end.line, cause }
        })
    }
}

#[derive(Deserialize)]
#[serde(try_from = "u32")]
pub struct Version(pub u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        match version {
            0 => Err(format!("there is no version 0 of the format; write `version: {VERSION}`")),
            1..=VERSION => Ok(Self(version)),
            _ => Err(format!(
                "the file is in version {version} of the format, and this rmtsim reads up to {VERSION}; \
                 get a newer rmtsim"
            )),
        }
    }
}

/// One family or both, IPv4 first.
#[derive(Deserialize)]
#[serde(try_from = "Vec<Family>")]
pub struct Families(pub Vec<Family>);

impl TryFrom<Vec<Family>> for Families {
    type Error = &'static str;

    fn try_from(listed: Vec<Family>) -> Result<Self, Self::Error> {
        let families: Vec<Family> = Family::BOTH.into_iter().filter(|f| listed.contains(f)).collect();
        if families.is_empty() { Err("`families` needs ipv4, ipv6 or both") } else { Ok(Self(families)) }
    }
}

/// A string, or a number taken as one, with its place in the file.
pub struct Text {
    pub text: String,
    /// Where it starts in memory, inside the text that was parsed.
    address: usize,
}

impl Text {
    /// Its line in `source`, which must be the very text that it was parsed from.
    pub fn line(&self, source: &str) -> usize {
        let offset = self.address.saturating_sub(source.as_ptr().addr());
        1 + source.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = <&RawValue>::deserialize(deserializer)?;
        // Nearly every entry is a plain string, which need not be parsed again.
        let plain = raw.get_ron().trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        if let Some(plain) = plain.filter(|plain| !plain.contains(['"', '\\'])) {
            return Ok(Self { text: plain.to_owned(), address: plain.as_ptr().addr() });
        }
        let raw = raw.trim();
        let ron = raw.get_ron();
        let text = match ron.starts_with(|c: char| c.is_ascii_digit() || c == '+') {
            true => ron.to_owned(),
            false => raw.into_rust().map_err(|_| {
                D::Error::custom(format!("expected text in double quotes, but found {}", excerpt(ron)))
            })?,
        };
        Ok(Self { text, address: ron.as_ptr().addr() })
    }
}

/// The width of a register or data field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Bits(u32),
    /// As many bits as the next hops need.
    NextHop,
}

impl<'de> Deserialize<'de> for Width {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = <&RawValue>::deserialize(deserializer)?.trim();
        match raw.get_ron() {
            "NextHop" => Ok(Self::NextHop),
            ron => raw.into_rust().map(Self::Bits).map_err(|_| {
                D::Error::custom(format!("a width is a number of bits or NextHop, not {}", excerpt(ron)))
            }),
        }
    }
}

impl Width {
    /// The widths of the registers that hold it: one, or for 65 to 128 bits a high and a low half.
    pub fn halves(self, next_hop_bits: u32) -> Vec<u32> {
        match self {
            Self::Bits(bits @ 65..=128) => vec![bits - 64, 64],
            Self::Bits(bits) => vec![bits],
            Self::NextHop => vec![next_hop_bits],
        }
    }
}

/// A map from names, in the order written.
pub struct Pairs<T>(pub Vec<(Text, T)>);

impl<T> Pairs<T> {
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }
}

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Pairs<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(PairsVisitor(PhantomData))
    }
}

struct PairsVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for PairsVisitor<T> {
    type Value = Pairs<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a map such as {\"name\": 8}")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Pairs<T>, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Pairs)
    }
}
