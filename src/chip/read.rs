//! Chip files and the built-in chips.

use std::path::Path;

use super::fields::Fields;
use super::origin::{Origin, Values};
use super::schema::{is_staged, read_chip};
use super::{Chip, migrate};
use crate::base::lines::read_small;
use crate::base::names::unknown;
use crate::base::{Error, Result};

/// The name and the file of each built-in chip.
pub const BUILTINS: [(&str, &str); 5] = [
    ("tofino2", include_str!("../../chips/tofino2.ron")),
    ("tofino1", include_str!("../../chips/tofino1.ron")),
    ("ideal-rmt", include_str!("../../chips/ideal-rmt.ron")),
    ("drmt", include_str!("../../chips/drmt.ron")),
    ("ideal-drmt", include_str!("../../chips/ideal-drmt.ron")),
];

const VERSION: u32 = 2;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// The text of a chip file, from which chips with different settings can be made.
#[derive(Debug, Clone)]
pub struct Source {
    file: String,
    text: String,
    /// It shares its name with another chip of the command, and so goes by its file's.
    goes_by_file: bool,
}

/// The file of the built-in chip `name`, which may end in `.ron`.
pub fn builtin(name: &str) -> Option<&'static str> {
    let name = name.strip_suffix(".ron").unwrap_or(name);
    BUILTINS.iter().find(|&&(known, _)| known == name).map(|&(_, text)| text)
}

impl Source {
    pub fn of(file: &str, text: &str) -> Self {
        Self { file: file.to_owned(), text: text.to_owned(), goes_by_file: false }
    }

    /// The file `name`, or where there is none, the built-in chip of that name.
    pub fn open(name: &str) -> Result<Self> {
        let path = Path::new(name);
        let text = match builtin(name) {
            Some(text) if !path.is_file() => text.to_owned(),
            None if !path.exists() && name.eq_ignore_ascii_case("rmt") => {
                // The nearest name in spelling is `drmt`, the one chip that cannot be meant.
                return Err(Error::input(format!(
                    "`{name}` is an architecture; name a chip of it, such as `tofino2`, or the paper's `ideal-rmt`"
                )));
            }
            None if !path.exists() && name != "-" => {
                let unknown = unknown("chip", name, BUILTINS.map(|(name, _)| name));
                return Err(Error::input(format!("{unknown}; there is no such file either")));
            }
            _ => read_small(path, MAX_FILE_BYTES)?,
        };
        Ok(Self::of(name, &text))
    }

    /// Each of `names`. No two different chips get one name.
    pub fn open_all(names: &[String]) -> Result<Vec<Self>> {
        let mut sources = names.iter().map(|name| Self::open(name)).collect::<Result<Vec<_>>>()?;
        let values: Vec<Values> = sources.iter().map(Self::values).collect();
        for (source, own) in sources.iter_mut().zip(&values) {
            let has_namesake =
                values.iter().any(|other| other.get("name") == own.get("name") && other != own);
            source.goes_by_file = has_namesake && builtin(&source.file) != Some(&source.text);
        }
        Ok(sources)
    }

    /// Its fields with no settings, after each that its architecture has was asked for.
    fn asked_fields(&self) -> Option<Fields> {
        let mut fields = self.fields().ok()?;
        let staged = is_staged(&mut fields);
        read_chip(&mut fields, staged);
        Some(fields)
    }

    /// Their values, as far as they can be read.
    fn values(&self) -> Values {
        self.asked_fields().map(|fields| fields.values()).unwrap_or_default()
    }

    /// Whether the `field=value` text `setting` names one of its fields.
    pub fn has(&self, setting: &str) -> bool {
        let name = setting.split('=').next().unwrap_or_default().trim();
        self.asked_fields().is_some_and(|fields| fields.has(name) || fields.was_asked_for(name))
    }

    /// Its fields, with defaults for those that are newer than its version.
    fn fields(&self) -> Result<Fields> {
        let mut f = Fields::parse(&self.text, &self.file)?;
        let version = f.number("version", 1..=u32::MAX);
        f.check()?;
        if version > VERSION {
            return Err(Error::at(&self.file, format!("its format version {version} needs a newer rmtsim")));
        }
        if version == 1 {
            migrate::from_version_1(&mut f);
        }
        Ok(f)
    }

    /// The chip, with fields overridden by `field=value` texts.
    pub fn chip<S: AsRef<str>>(&self, settings: impl IntoIterator<Item = S>) -> Result<Chip> {
        let mut f = self.fields()?;
        for setting in settings {
            f.set(setting.as_ref())?;
        }
        let staged = is_staged(&mut f);
        if f.has("architecture") {
            f.check()?;
        }
        let mut chip = read_chip(&mut f, staged);
        if self.goes_by_file {
            chip.name.clone_from(&self.file);
        }
        let namesake =
            builtin(&chip.name).filter(|_| !self.goes_by_file).map(|text| Self::of(&chip.name, text));
        chip.origin = Origin::new(f.values(), &namesake.as_ref().unwrap_or(self).values());
        f.finish(if staged { "RMT" } else { "dRMT" }).map(|()| chip)
    }
}

/// The chips of `sources`, each with those of `settings` that name a field it has, so that one
/// command can set `stages` and `processors`. A setting that fits no chip is an error.
pub fn load_all<S: AsRef<str>>(sources: &[Source], settings: &[S]) -> Result<Vec<Chip>> {
    let known = |setting: &str| sources.iter().any(|source| source.has(setting));
    let settings = || settings.iter().map(AsRef::as_ref);
    sources.iter().map(|source| source.chip(settings().filter(|s| source.has(s) || !known(s)))).collect()
}

impl Chip {
    /// The built-in chip `name`, whatever files there are.
    pub(crate) fn built_in(name: &str) -> Result<Self> {
        let text = builtin(name).ok_or_else(|| Error::internal(format!("there is no chip `{name}`")))?;
        Source::of(name, text).chip::<&str>([])
    }

    /// The most passes that any chip may allow.
    pub(crate) const MAX_PASSES: u32 = 64;

    /// Reads the chip file `name`, or where there is none, the built-in chip of that name. Each of
    /// `settings` overrides a field, as in `"stages=14"`.
    pub fn load(name: &str, settings: &[&str]) -> Result<Self> {
        Source::open(name)?.chip(settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(from: &str, to: &str) -> String {
        let source = Source::of("my.ron", &BUILTINS[0].1.replace(from, to));
        source.chip::<&str>([]).unwrap_err().to_string()
    }

    #[test]
    fn every_builtin_loads_under_its_name_and_takes_settings() {
        for (name, _) in BUILTINS {
            let chip = Chip::load(&format!("{name}.ron"), &["sram_pages = 7", "phv_bits=unlimited"]).unwrap();
            assert_eq!((chip.name.as_str(), chip.sram_pages, chip.phv_bits), (name, 7, u32::MAX));
        }
    }

    #[test]
    fn a_mistake_is_reported_with_its_line_and_the_nearest_name() {
        let line = BUILTINS[0].1.lines().position(|line| line.contains("stages: 20")).unwrap() + 1;
        let place = format!("my.ron: line {line}: ");
        assert!(
            edited("stages: 20", "stgaes: 20")
                .starts_with(&format!("{place}unknown RMT chip field `stgaes`; did you mean `stages`"))
        );
        assert_eq!(
            edited("stages: 20", "stages: 0"),
            format!("{place}`stages` must be a whole number from 1 to 1024, not `0`")
        );
        assert!(edited("stages: 20,", "").contains("`stages` is missing"));
        assert!(edited("stages: 20", "stages 20").starts_with(&place));
        assert!(edited("version: 2", "version: 3").contains("needs a newer rmtsim"));
        assert!(edited("stages: 20", &format!("stages: {}", "(".repeat(100_000))).starts_with(&place));
    }

    #[test]
    fn a_version_1_file_takes_defaults_that_can_be_set_and_a_version_2_file_takes_none() {
        let old = Source::of("old.ron", include_str!("../../tests/formats/chip-rmt-v1.ron"));
        let tofino2 = Source::open("tofino2").unwrap();
        assert_eq!(old.chip::<&str>([]).unwrap().manager, tofino2.chip::<&str>([]).unwrap().manager);
        let chips = load_all(&[old, tofino2], &["cell_bytes=64", "port_speeds={3: 25}"]).unwrap();
        assert_eq!((chips[0].manager.cell_bytes, chips[0].port_speeds[&3]), (64, 25.0));
        assert!(edited("cell_bytes: 176,", "").contains("`cell_bytes` is missing"));
        assert!(edited("port_speeds: {}", "port_speeds: {32: 100}").contains("numbers below 32"));
        assert!(edited("loopback_ports: 0", "loopback_ports: 8").contains("from 0 to 7"));
    }

    #[test]
    fn a_setting_goes_to_the_chips_that_have_its_field() {
        let sources = ["tofino2", "drmt"].map(|name| Source::open(name).unwrap());
        let chips = load_all(&sources, &["stages=9", "clusters=7"]).unwrap();
        assert_eq!((chips[0].units(), chips[1].units()), (9, 7));
        assert!(
            load_all(&sources[1..], &["stages=9"])
                .unwrap_err()
                .to_string()
                .contains("unknown dRMT chip field")
        );
    }
}
