//! The points of a sweep, in a fixed order: by chip, by program, then by each axis, the last fastest.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde_json::{Map, Value};

use super::axis::{Axis, MAX_POINTS, Quantity, too_many};
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::chip::{Chip, Source, load_all};
use crate::fib::{Family, Fib};
use crate::programs::{Front, Sizing};
use crate::sim::Load;
use crate::study::capacity::Scaler;
use crate::study::record::MadeBy;
use crate::study::{ChosenProgram, Job, ProgramChoice};
use crate::traffic::FrameSize;

/// What is swept.
pub struct SweepPlan<'a> {
    pub axes: &'a [Axis],
    pub chips: &'a [Source],
    /// The `field=value` texts of every point.
    pub settings: &'a [String],
    pub programs: &'a [ChosenProgram],
    pub with: &'a [Front],
    pub fib: &'a Fib,
    pub own_table: bool,
    pub next_hops: u32,
    pub headroom: Option<f64>,
    pub seed: u64,
    pub made_by: MadeBy,
}

pub struct Point {
    pub chip: Chip,
    pub choice: ProgramChoice,
    pub with: Vec<Front>,
    pub families: Vec<Family>,
    pub routes: Option<u64>,
    pub load: Option<Load>,
    pub frame_size: Option<FrameSize>,
    /// The value of each axis that applies to this chip and program.
    pub vary: Map<String, Value>,
}

/// What an axis is to one chip and program.
#[derive(Clone, Copy)]
enum Role {
    Quantity(Quantity),
    Param,
    Field,
}

/// A chip and a program, with the axes that apply to them.
struct Pair<'a> {
    chip: &'a Source,
    program: &'a ChosenProgram,
    axes: Vec<(&'a Axis, Role)>,
}

/// The value of one axis at one point.
struct Setting<'a> {
    role: Role,
    name: &'a str,
    value: &'a str,
}

impl Pair<'_> {
    fn points(&self) -> usize {
        self.axes.iter().map(|(axis, _)| axis.values.len()).fold(1, usize::saturating_mul)
    }

    /// The settings of its point `index`, whose digits are positions on the axes.
    fn settings(&self, mut index: usize) -> Vec<Setting<'_>> {
        let mut settings = Vec::new();
        for &(Axis { name, values }, role) in self.axes.iter().rev() {
            settings.push(Setting { role, name, value: &values[index % values.len()] });
            index /= values.len();
        }
        settings.reverse();
        settings
    }
}

impl Setting<'_> {
    /// Its value, which must lie in `range`. `wanted` says so, given the range in words.
    fn number<T: FromStr + PartialOrd + Display>(
        &self,
        range: RangeInclusive<T>,
        wanted: fn(String) -> String,
    ) -> Result<T> {
        self.value.parse().ok().filter(|value| range.contains(value)).ok_or_else(|| {
            let wanted = wanted(format!("from {} to {}", range.start(), range.end()));
            Error::at(format!("--vary {}={}", self.name, self.value), format!("it must be {wanted}"))
        })
    }

    fn routes(&self, scaler: Scaler) -> Result<u64> {
        self.number(scaler.least()..=scaler.most(), |range| format!("a whole number {range} for this table"))
    }

    fn real(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.number(range, |range| format!("a number {range}"))
    }
}

impl SweepPlan<'_> {
    pub(super) fn scaler<'a>(&'a self, families: &'a [Family]) -> Scaler<'a> {
        Scaler {
            own: self.own_table.then_some(self.fib),
            families,
            next_hops: self.next_hops,
            seed: self.seed,
        }
    }

    pub(super) fn job<'a>(&self, point: &'a Point, fib: &'a Fib) -> Job<'a> {
        let Point { chip, choice, with, families, .. } = point;
        Job { chip, choice, with, fib, families, headroom: self.headroom, seed: self.seed }
    }

    /// Every point. A wrong value is refused here, before any work is done.
    pub fn points(&self) -> Result<Vec<Point>> {
        let pairs = self.pairs();
        self.check_names(&pairs)?;
        if pairs.iter().map(Pair::points).fold(0, usize::saturating_add) > MAX_POINTS {
            return Err(Error::at("--vary", too_many()));
        }
        let mut points = Vec::new();
        for pair in &pairs {
            for index in 0..pair.points() {
                let point = self.point(pair, pair.settings(index))?;
                self.check_params(&point).map_err(varied)?;
                points.push(point);
            }
        }
        Ok(points)
    }

    fn pairs(&self) -> Vec<Pair<'_>> {
        let mut pairs = Vec::new();
        for chip in self.chips {
            for program in self.programs {
                let with_role = |axis| Some((axis, self.role(axis, chip, &program.choice)?));
                pairs.push(Pair { chip, program, axes: self.axes.iter().filter_map(with_role).collect() });
            }
        }
        pairs
    }

    fn check_names(&self, pairs: &[Pair]) -> Result<()> {
        for (index, axis) in self.axes.iter().enumerate() {
            if self.axes[..index].iter().any(|earlier| earlier.repeats(axis)) {
                let cause = "it is given twice; join its values with commas";
                return Err(Error::at(format!("--vary {}", axis.name), cause));
            }
            if !pairs.iter().flat_map(|pair| &pair.axes).any(|(own, _)| own.name == axis.name) {
                let params = self.programs.iter().flat_map(|program| self.param_names(&program.choice));
                let unknown = unknown("name", &axis.name, params.chain(Quantity::NAMES.map(String::from)));
                let fields = "a chip's fields can vary too, and `rmtsim list tofino2` prints them";
                return Err(Error::at("--vary", format!("{unknown}; {fields}")));
            }
        }
        Ok(())
    }

    fn point(&self, pair: &Pair, settings: Vec<Setting>) -> Result<Point> {
        let (mut choice, families) = (pair.program.choice.clone(), pair.program.families.clone());
        let (mut with, mut vary) = (self.with.to_vec(), Map::new());
        let (mut routes, mut load, mut frame_size) = (None, None, None);
        let mut fields: Vec<String> =
            self.settings.iter().filter(|field| pair.chip.has(field)).cloned().collect();
        for setting in settings {
            let Setting { role, name, value } = setting;
            match role {
                Role::Quantity(Quantity::Routes) => routes = Some(setting.routes(self.scaler(&families))?),
                Role::Quantity(Quantity::Load) => load = Some(Load::PerCycle(setting.real(Load::PER_CYCLE)?)),
                Role::Quantity(Quantity::LineRate) => {
                    load = Some(Load::LineRate(setting.real(Load::SHARES)?))
                }
                Role::Quantity(Quantity::FrameSize) => frame_size = Some(value.parse().map_err(varied)?),
                Role::Param => {
                    choice = choice.with_param(name, value).map_err(varied)?;
                    for front in &mut with {
                        if front.file.param_names().iter().any(|param| param == name) {
                            *front = Front::new(front.file.with_param(name, value).map_err(varied)?);
                        }
                    }
                }
                Role::Field => fields.push(format!("{name}={value}")),
            }
            vary.insert(name.to_owned(), value.parse().map_or_else(|_| value.into(), Value::Number));
        }
        let chip = load_all(std::slice::from_ref(pair.chip), &fields).map_err(varied)?.swap_remove(0);
        Ok(Point { chip, choice, with, families, routes, load, frame_size, vary })
    }

    /// A scheme checks its parameters as it builds, which takes no time for one route.
    fn check_params(&self, point: &Point) -> Result<()> {
        let ProgramChoice::Schemes(recipe) = &point.choice else { return Ok(()) };
        let firsts = point.families.iter().filter_map(|&family| self.fib.routes(family).first().copied());
        let tiny = self.fib.with_routes(firsts.collect());
        for &family in &point.families {
            recipe.part(&tiny, family, self.headroom, &point.chip, Some(&Sizing::default()))?;
        }
        Ok(())
    }

    /// The parameters of `choice` and of the programs in front of it.
    fn param_names(&self, choice: &ProgramChoice) -> Vec<String> {
        self.with.iter().flat_map(|front| front.file.param_names()).chain(choice.param_names()).collect()
    }

    /// What `axis` is to this chip and program, if anything.
    fn role(&self, axis: &Axis, chip: &Source, choice: &ProgramChoice) -> Option<Role> {
        match axis.quantity() {
            Some(quantity) => Some(Role::Quantity(quantity)),
            None if self.param_names(choice).contains(&axis.name) => Some(Role::Param),
            None => chip.has(&axis.name).then_some(Role::Field),
        }
    }
}

fn varied(error: Error) -> Error {
    if let Error::Input(cause) = error { Error::at("a point of the sweep", cause) } else { error }
}
