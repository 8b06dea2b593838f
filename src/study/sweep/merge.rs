//! Joins the shards of a sweep.

use std::path::{Path, PathBuf};

use super::axis::MAX_POINTS;
use super::{Identity, Shard, Sweep};
use crate::base::input::name_of;
use crate::base::lines::read_small;
use crate::base::{Error, Result};
use crate::study::record::SCHEMA;

const MAX_FILE_BYTES: u64 = 1 << 31;

/// Reads what `rmtsim sweep --json` wrote.
pub fn read(path: &Path) -> Result<Sweep> {
    let refuse = |cause: String| Error::at(name_of(path), cause);
    let shard: Sweep = serde_json::from_str(&read_small(path, MAX_FILE_BYTES)?)
        .map_err(|error| refuse(format!("this is not the whole output of `rmtsim sweep --json`: {error}")))?;
    let Identity { points, shard: Shard { index, count }, .. } = shard.sweep;
    if shard.schema > SCHEMA {
        return Err(refuse(format!("its schema {} needs a newer rmtsim", shard.schema)));
    }
    let possible = points.max(count) <= MAX_POINTS && (1..=count).contains(&index);
    if !possible || !shard.runs.iter().map(|row| row.point).eq(shard.sweep.share()) {
        return Err(refuse(format!(
            "it does not hold the points of shard {index}/{count}; run that shard again"
        )));
    }
    Ok(shard)
}

struct ShardFile {
    name: String,
    shard: Sweep,
}

impl ShardFile {
    fn has_same_points(&self, other: &Self) -> bool {
        let (own, other) = (&self.shard.sweep, &other.shard.sweep);
        own.fingerprint == other.fingerprint && own.points == other.points
    }

    fn place(&self) -> Shard {
        self.shard.sweep.shard
    }
}

/// The whole sweep, or an error that names every shard that is missing, repeated or foreign.
pub fn merge(paths: &[PathBuf]) -> Result<Sweep> {
    let files = paths.iter().map(|path| Ok(ShardFile { name: name_of(path), shard: read(path)? }));
    let files = files.collect::<Result<Vec<_>>>()?;
    // The sweep is the one that most of the files belong to, or of equals the first.
    let votes = |file: &&ShardFile| {
        let is_kin =
            |other: &&ShardFile| other.has_same_points(file) && other.place().count == file.place().count;
        files.iter().filter(is_kin).count()
    };
    let model = files.iter().rev().max_by_key(votes).ok_or_else(|| Error::input("name a shard"))?;
    let faults = faults(&files, model);
    if !faults.is_empty() {
        return Err(Error::input(format!("these shards do not make one sweep:\n  {}", faults.join("\n  "))));
    }
    let sweep = Identity { shard: Shard::WHOLE, ..model.shard.sweep.clone() };
    let mut runs: Vec<_> = files.into_iter().flat_map(|file| file.shard.runs).collect();
    runs.sort_by_key(|row| row.point);
    Ok(Sweep { schema: SCHEMA, sweep, runs })
}

/// What keeps `files` from being each shard, once, of the sweep that `model` is from.
fn faults(files: &[ShardFile], model: &ShardFile) -> Vec<String> {
    let (model_name, count) = (&model.name, model.place().count);
    let (mut owners, mut faults) = (vec![None; count], Vec::new());
    for file in files {
        let (name, Shard { index, count: of }) = (&file.name, file.place());
        if !file.has_same_points(model) {
            faults.push(format!(
                "{name} is from another sweep than {model_name}: its inputs, flags or rmtsim differ"
            ));
        } else if of != count {
            faults.push(format!("{name} is shard {index}/{of}, but {model_name} is one of {count}"));
        } else if let Some(first) = owners[index - 1].replace(name) {
            faults.push(format!("shard {index}/{count} is repeated, in {first} and {name}"));
        }
    }
    let missing = (1..=count).filter(|index| owners[index - 1].is_none());
    let missing: Vec<String> = missing.map(|index| format!("{index}/{count}")).collect();
    if !missing.is_empty() {
        faults.push(format!("missing: shard {}", missing.join(", ")));
    }
    faults
}
