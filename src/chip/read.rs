//! Chip files and the built-in chips.

use std::ops::RangeInclusive;
use std::path::Path;

use super::fields::Fields;
use super::migrate;
use super::origin::{Origin, Values};
use super::{Chip, Core, Drmt, Packing, Rmt, TrafficManager};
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
/// The most stages, clusters or processors.
const MAX_UNITS: u32 = 1024;
const MAX_CYCLES: u32 = 10_000;
const GBPS: RangeInclusive<f64> = 0.001..=100_000.0;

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
    BUILTINS
        .iter()
        .find(|builtin| builtin.0 == name.strip_suffix(".ron").unwrap_or(name))
        .map(|builtin| builtin.1)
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
            None if !path.exists() && name != "-" => {
                let unknown = unknown("chip", name, BUILTINS.map(|builtin| builtin.0));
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

    /// Its fields with no settings, as far as they can be read.
    fn values(&self) -> Values {
        let Ok(mut fields) = self.fields() else { return Values::new() };
        let staged = is_staged(&mut fields);
        read_chip(&mut fields, staged);
        fields.values()
    }

    /// Whether the `field=value` text `setting` names one of its fields.
    pub fn has(&self, setting: &str) -> bool {
        let name = setting.split('=').next().unwrap_or_default().trim();
        self.fields().is_ok_and(|mut fields| {
            let staged = is_staged(&mut fields);
            read_chip(&mut fields, staged);
            fields.has(name) || fields.was_asked_for(name)
        })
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
        settings.into_iter().try_for_each(|setting| f.set(setting.as_ref()))?;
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

fn is_staged(f: &mut Fields) -> bool {
    f.choice("architecture", [("Rmt", true), ("Drmt", false)])
}

fn read_chip(f: &mut Fields, staged: bool) -> Chip {
    let pipes = f.number("pipes", 1..=64);
    let ports = f.number("ports", 1..=1024);
    Chip {
        name: f.text("name"),
        clock_ghz: f.real("clock_ghz", 0.001..=100.0),
        pipes,
        ports,
        port_gbps: f.real("port_gbps", GBPS),
        port_speeds: f.reals_by_index("port_speeds", pipes * ports, GBPS),
        manager: traffic_manager(f, ports),
        queue_depth: f.number("queue_depth", 1..=1_000_000),
        parser_cycles: f.number("parser_cycles", 1..=MAX_CYCLES),
        deparser_cycles: f.number("deparser_cycles", 1..=MAX_CYCLES),
        sram_pages: f.number("sram_pages", 0..=100_000),
        page_words: f.power_of_two("page_words", 2..=65_536),
        word_bits: f.power_of_two("word_bits", 8..=1024),
        tcam_blocks: f.number("tcam_blocks", 0..=100_000),
        block_entries: f.number("block_entries", 1..=65_536),
        block_bits: f.number("block_bits", 1..=1024),
        packing: f.choice("packing", [("EveryBit", Packing::EveryBit), ("ByWord", Packing::ByWord)]),
        hash_ways: f.number("hash_ways", 2..=8),
        hash_occupancy: f.real("hash_occupancy", 0.1..=0.99),
        writes_per_cycle: f.number("writes_per_cycle", 1..=1024),
        alu_depth: f.number("alu_depth", 1..=64),
        phv_bits: f.limit("phv_bits"),
        next_hop_table: f.flag("next_hop_table"),
        core: if staged { Core::Rmt(rmt(f)) } else { Core::Drmt(drmt(f)) },
        origin: Origin::default(),
        warnings: f.retired_limit("conditions", "gateways").into_iter().collect(),
    }
}

fn traffic_manager(f: &mut Fields, ports: u32) -> TrafficManager {
    TrafficManager {
        buffer_cells: f.number("buffer_cells", 1..=16_000_000),
        cell_bytes: f.number("cell_bytes", 1..=65_536),
        threshold_factor: f.real("threshold_factor", 0.001..=1000.0),
        cycles: f.number("traffic_manager_cycles", 1..=MAX_CYCLES),
        recirculation_ports: f.number("recirculation_ports", 0..=64),
        recirculation_gbps: f.real("recirculation_gbps", GBPS),
        loopback_ports: f.number("loopback_ports", 0..=ports - 1),
    }
}

fn rmt(f: &mut Fields) -> Rmt {
    Rmt {
        stages: f.number("stages", 1..=MAX_UNITS),
        tables: f.limit("tables"),
        hashed_tables: f.limit("hashed_tables"),
        ternary_tables: f.limit("ternary_tables"),
        exact_key_bytes: f.limit("exact_key_bytes"),
        ternary_key_bytes: f.limit("ternary_key_bytes"),
        alus: f.limit("alus"),
        instructions: f.limit("instructions"),
        stateful_alus: f.limit("stateful_alus"),
        statistics_alus: f.limit("statistics_alus"),
        gateways: f.limit("gateways"),
        hash_units: f.limit("hash_units"),
        table_sequence: f.flag("table_sequence"),
        plain_keys_wait: f.flag("plain_keys_wait"),
        middle_stage_waits: f.flag("middle_stage_waits"),
        match_wait_cycles: f.number("match_wait_cycles", 1..=MAX_CYCLES),
        action_wait_cycles: f.number("action_wait_cycles", 1..=MAX_CYCLES),
        no_wait_cycles: f.number("no_wait_cycles", 1..=MAX_CYCLES),
        tcam_cycles: f.number("tcam_cycles", 0..=MAX_CYCLES),
        recirculation_cycles: f.number("recirculation_cycles", 1..=MAX_CYCLES),
        max_passes: f.number("max_passes", 1..=Chip::MAX_PASSES),
    }
}

fn drmt(f: &mut Fields) -> Drmt {
    Drmt {
        processors: f.number("processors", 1..=MAX_UNITS),
        clusters: f.number("clusters", 1..=MAX_UNITS),
        cluster_match_units: f.limit("cluster_match_units"),
        ipc: f.number("ipc", 1..=64),
        match_units: f.number("match_units", 1..=1024),
        match_unit_bits: f.number("match_unit_bits", 1..=1024),
        action_fields: f.number("action_fields", 1..=4096),
        match_cycles: f.number("match_cycles", 1..=1000),
        action_cycles: f.number("action_cycles", 1..=1000),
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
