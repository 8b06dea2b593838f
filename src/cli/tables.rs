//! The flags that name a routing table, and the reading of it.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{Args, value_parser};

use crate::base::Result;
use crate::fib::{Family, Fib, Hops, ReadOptions, Vrfs, paper_size, read_tables, synthetic};
use crate::study::{Families, Job};

#[derive(Args, Clone)]
#[command(next_help_heading = "Routing table")]
pub struct Tables {
    /// A routing table in any common format; may be repeated [default: a synthetic one of the paper's size]
    #[arg(long, value_name = "F")]
    pub fib: Vec<PathBuf>,
    /// The address families to load [default: those that the table holds and the program supports]
    #[arg(long)]
    pub family: Option<Families>,
    /// How many next hops are shared among routes that come with none
    #[arg(long, value_name = "N", default_value_t = Hops::DEFAULT_COUNT, value_parser = value_parser!(u32).range(1..=16_000_000))]
    pub next_hops: u32,
    /// The peer whose view is taken from a dump of several [default: the shortest AS path]
    #[arg(long, value_name = "IP")]
    pub peer: Option<IpAddr>,
    /// Take the whole records of a table that is cut short
    #[arg(long)]
    pub allow_truncated: bool,
    /// Keep each VRF's routes apart; a packet's VRF is its outer VLAN ID
    #[arg(long)]
    pub vrfs: bool,
    /// Keep all of a prefix's equally good paths, as a group
    #[arg(long)]
    pub ecmp: bool,
    /// Seeds everything that is random
    #[arg(long, value_name = "N", default_value_t = Job::DEFAULT_SEED)]
    pub seed: u64,
}

impl Tables {
    /// The scheme to run where none is named.
    pub fn usual_program(&self) -> &'static str {
        if self.vrfs { "strata" } else { "resail" }
    }

    pub fn options(&self) -> ReadOptions {
        let Self { next_hops, peer, allow_truncated, vrfs, ecmp, .. } = *self;
        ReadOptions { next_hops, peer, allow_truncated, vrfs, ecmp }
    }

    /// The user's table, if there is one.
    pub fn read(&self) -> Result<Option<Fib>> {
        let _span = tracing::info_span!("read").entered();
        if self.fib.is_empty() {
            return Ok(None);
        }
        let fib = read_tables(&self.fib, &self.options())?;
        tracing::info!(routes = fib.all().len(), "read the table");
        Ok(Some(fib))
    }

    /// The built-in table of `families`.
    pub fn built_in(&self, families: &[Family]) -> Result<Fib> {
        if families.is_empty() {
            return Ok(Fib::default());
        }
        let sizes = Family::BOTH.into_iter().filter(|family| families.contains(family));
        let mut fib = synthetic(
            &sizes.map(|family| (family, paper_size(family))).collect::<Vec<_>>(),
            self.next_hops,
            self.seed,
        )?;
        // Updates may still bring VRFs and groups.
        (fib.vrfs, fib.ecmp) = (self.vrfs.then(Vrfs::only_default), self.ecmp);
        if self.vrfs || self.ecmp {
            let advice = "`rmtsim gen fib --vrfs --ecmp` makes a table with both";
            fib.warnings.push(format!("the built-in table has one VRF and no ECMP groups; {advice}"));
        }
        Ok(fib)
    }
}
