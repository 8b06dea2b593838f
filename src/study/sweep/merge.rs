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

/// The whole sweep, or an error that names every shard that is missing, repeated or foreign.
pub fn merge(paths: &[PathBuf]) -> Result<Sweep> {
    let shards = paths.iter().map(|path| Ok((name_of(path), read(path)?))).collect::<Result<Vec<_>>>()?;
    let kin = |sweep: &Sweep| (sweep.sweep.fingerprint.clone(), sweep.sweep.points, sweep.sweep.shard.count);
    // The sweep is the one that most of the files belong to, or of equals the first.
    let votes =
        |shard: &&(String, Sweep)| shards.iter().filter(|other| kin(&other.1) == kin(&shard.1)).count();
    let (model_name, model) =
        shards.iter().rev().max_by_key(votes).ok_or_else(|| Error::input("name a shard"))?;
    let count = model.sweep.shard.count;
    let (mut owners, mut faults) = (vec![None; count], Vec::new());
    for (name, shard) in &shards {
        let Shard { index, count: of } = shard.sweep.shard;
        if (&shard.sweep.fingerprint, shard.sweep.points) != (&model.sweep.fingerprint, model.sweep.points) {
            faults.push(format!(
                "{name} is from another sweep than {model_name}: its inputs, flags or rmtsim differ"
            ));
        } else if of != count {
            faults.push(format!("{name} is shard {index}/{of}, but {model_name} is one of {count}"));
        } else if let Some(first) = owners[index - 1].replace(name) {
            faults.push(format!("shard {index}/{count} is repeated, in {first} and {name}"));
        }
    }
    let missing =
        (1..=count).filter(|index| owners[index - 1].is_none()).map(|index| format!("{index}/{count}"));
    let missing: Vec<String> = missing.collect();
    faults.extend((!missing.is_empty()).then(|| format!("missing: shard {}", missing.join(", "))));
    if !faults.is_empty() {
        return Err(Error::input(format!("these shards do not make one sweep:\n  {}", faults.join("\n  "))));
    }
    let sweep = Identity { shard: Shard::WHOLE, ..model.sweep.clone() };
    let mut runs: Vec<_> = shards.into_iter().flat_map(|shard| shard.1.runs).collect();
    runs.sort_by_key(|row| row.point);
    Ok(Sweep { schema: SCHEMA, sweep, runs })
}
