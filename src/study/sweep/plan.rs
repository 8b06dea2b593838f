//! The points of a sweep, in a fixed order: by chip, by program, then by each axis, the last fastest.

use std::ops::RangeInclusive;

use serde_json::{Map, Value};

use super::axis::{Axis, MAX_POINTS, too_many};
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::chip::{Chip, Source, load_all};
use crate::fib::{Family, Fib};
use crate::programs::{Front, Sizing};
use crate::sim::Load;
use crate::study::capacity::Scaler;
use crate::study::record::MadeBy;
use crate::study::{Choice, Job};
use crate::traffic::FrameSize;

/// What is swept.
pub struct Plan<'a> {
    pub axes: &'a [Axis],
    pub chips: &'a [Source],
    /// The `field=value` texts of every point.
    pub settings: &'a [String],
    pub programs: &'a [(Choice, Vec<Family>)],
    pub with: &'a [Front],
    pub fib: &'a Fib,
    pub own_table: bool,
    pub next_hops: u32,
    pub headroom: Option<f64>,
    pub seed: u64,
    /// The loads that may be offered.
    pub loads: RangeInclusive<f64>,
    pub made_by: MadeBy,
}

pub struct Point {
    pub chip: Chip,
    pub choice: Choice,
    pub with: Vec<Front>,
    pub families: Vec<Family>,
    pub routes: Option<u64>,
    pub load: Option<Load>,
    pub frame_size: Option<FrameSize>,
    /// The value of each axis that applies to this chip and program.
    pub vary: Map<String, Value>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Routes,
    Load,
    LineRate,
    FrameSize,
    Param,
    Field,
}

impl Plan<'_> {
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
        self.check_names()?;
        let mut pairs = Vec::new();
        for (chip, source) in self.chips.iter().enumerate() {
            for program in self.programs {
                let kinds = self
                    .axes
                    .iter()
                    .filter_map(|axis| Some((axis, self.kind(&axis.name, source, &program.0)?)));
                pairs.push((chip, program, kinds.collect::<Vec<_>>()));
            }
        }
        let count = |axes: &[(&Axis, Kind)]| {
            axes.iter().map(|axis| axis.0.values.len()).fold(1, usize::saturating_mul)
        };
        if pairs.iter().map(|pair| count(&pair.2)).fold(0, usize::saturating_add) > MAX_POINTS {
            return Err(Error::at("--vary", too_many()));
        }
        let mut points = Vec::new();
        for (chip, program, axes) in &pairs {
            for index in 0..count(axes) {
                let value = |(at, &(axis, kind)): (usize, &(&'_ Axis, Kind))| {
                    (
                        kind,
                        axis.name.clone(),
                        axis.values[index / count(&axes[at + 1..]) % axis.values.len()].clone(),
                    )
                };
                points.push(self.point(*chip, program, axes.iter().enumerate().map(value).collect())?);
            }
        }
        Ok(points)
    }

    fn check_names(&self) -> Result<()> {
        for (index, Axis { name, .. }) in self.axes.iter().enumerate() {
            let applies =
                |source| self.programs.iter().any(|program| self.kind(name, source, &program.0).is_some());
            if self.axes[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::at(
                    format!("--vary {name}"),
                    "it is given twice; join its values with commas",
                ));
            }
            if !self.chips.iter().any(applies) {
                let params = self.programs.iter().flat_map(|program| self.param_names(&program.0));
                let unknown = unknown(
                    "name",
                    name,
                    params.chain(["routes", "load", "line-rate", "frame-size"].map(String::from)),
                );
                let fields = "a chip's fields can vary too, and `rmtsim list tofino2` prints them";
                return Err(Error::at("--vary", format!("{unknown}; {fields}")));
            }
        }
        Ok(())
    }

    fn point(
        &self,
        chip: usize,
        (choice, families): &(Choice, Vec<Family>),
        values: Vec<(Kind, String, String)>,
    ) -> Result<Point> {
        let (mut choice, mut routes, mut load, mut vary) = (choice.clone(), None, None, Map::new());
        let (mut with, mut frame_size) = (self.with.to_vec(), None);
        let source = &self.chips[chip];
        let mut settings: Vec<String> = self.settings.iter().filter(|s| source.has(s)).cloned().collect();
        for (kind, name, value) in values {
            let refuse =
                |wanted: String| Error::at(format!("--vary {name}={value}"), format!("it must be {wanted}"));
            match kind {
                Kind::Routes => {
                    let sizes = self.scaler(families).least()..=self.scaler(families).most();
                    let wanted =
                        format!("a whole number from {} to {} for this table", sizes.start(), sizes.end());
                    routes =
                        Some(value.parse().ok().filter(|n| sizes.contains(n)).ok_or_else(|| refuse(wanted))?);
                }
                Kind::Load | Kind::LineRate => {
                    let (least, most) =
                        (*self.loads.start(), if kind == Kind::Load { *self.loads.end() } else { 1.0 });
                    let amount = value.parse().ok().filter(|x| (least..=most).contains(x));
                    let amount = amount.ok_or_else(|| refuse(format!("a number from {least} to {most}")))?;
                    load = Some(if kind == Kind::Load {
                        Load::PerCycle(amount)
                    } else {
                        Load::LineRate(amount)
                    });
                }
                Kind::FrameSize => frame_size = Some(value.parse().map_err(varied)?),
                Kind::Param => {
                    choice = choice.with_param(&name, &value).map_err(varied)?;
                    for front in with.iter_mut().filter(|front| front.file.param_names().contains(&name)) {
                        *front = Front::new(front.file.with_param(&name, &value).map_err(varied)?);
                    }
                }
                Kind::Field => settings.push(format!("{name}={value}")),
            }
            vary.insert(name, value.parse().map_or_else(|_| value.as_str().into(), Value::Number));
        }
        let chip = load_all(std::slice::from_ref(source), &settings).map_err(varied)?.swap_remove(0);
        // A scheme checks its parameters as it builds, which takes no time for one route.
        if let Choice::Schemes(recipe) = &choice {
            let firsts = families.iter().filter_map(|&family| self.fib.routes(family).first().copied());
            let tiny = self.fib.with_routes(firsts.collect());
            for &family in families {
                recipe.part(&tiny, family, self.headroom, &chip, Some(&Sizing::default())).map_err(varied)?;
            }
        }
        Ok(Point { chip, choice, with, families: families.clone(), routes, load, frame_size, vary })
    }

    /// The parameters of `choice` and of the programs in front of it.
    fn param_names(&self, choice: &Choice) -> Vec<String> {
        self.with.iter().flat_map(|front| front.file.param_names()).chain(choice.param_names()).collect()
    }

    /// What `name` is to this chip and program, if anything.
    fn kind(&self, name: &str, chip: &Source, choice: &Choice) -> Option<Kind> {
        match name {
            "routes" => Some(Kind::Routes),
            "load" => Some(Kind::Load),
            "line-rate" | "line_rate" => Some(Kind::LineRate),
            "frame-size" | "frame_size" => Some(Kind::FrameSize),
            _ if self.param_names(choice).iter().any(|param| param == name) => Some(Kind::Param),
            _ => chip.has(name).then_some(Kind::Field),
        }
    }
}

fn varied(error: Error) -> Error {
    if let Error::Input(cause) = error { Error::at("a point of the sweep", cause) } else { error }
}
