//! Tables of any size, for `capacity`, `sweep` and `gen fib`.

use crate::base::Result;
use crate::fib::{Family, Fib, paper_size, scale, scale_limit, synthetic};

/// Makes larger and smaller tables. Two families keep their proportion.
#[derive(Clone, Copy)]
pub struct Scaler<'a> {
    /// The user's table; without one, the built-in table is scaled.
    pub own: Option<&'a Fib>,
    pub families: &'a [Family],
    pub next_hops: u32,
    pub seed: u64,
}

impl Scaler<'_> {
    /// The routes of `family` before scaling.
    fn size(&self, family: Family) -> u64 {
        self.own.map_or(paper_size(family), |fib| fib.routes(family).len()) as u64
    }

    /// The families that have any routes.
    fn held(&self) -> Vec<Family> {
        self.families.iter().copied().filter(|&family| self.size(family) > 0).collect()
    }

    /// The routes before scaling.
    pub fn base(&self) -> u64 {
        self.families.iter().map(|&family| self.size(family)).sum()
    }

    /// The smallest table, which has one route of each family.
    pub fn least(&self) -> u64 {
        self.held().len() as u64
    }

    /// The largest table that scaling can give.
    pub fn most(&self) -> u64 {
        let limit = |family| Some(scale_limit(self.own?, family) as u64 * self.base() / self.size(family));
        self.held().into_iter().filter_map(limit).fold(Fib::MAX_ROUTES as u64, u64::min)
    }

    /// A table of exactly `routes` routes, from [`Self::least`] to [`Self::most`].
    pub fn table(&self, routes: u64) -> Result<Fib> {
        let sizes: Vec<(Family, usize)> = match self.held()[..] {
            [first, second] => {
                let of_first = (routes * self.size(first) / self.base()).max(1);
                vec![(first, of_first as usize), (second, routes.saturating_sub(of_first) as usize)]
            }
            ref held => held.iter().map(|&family| (family, routes as usize)).collect(),
        };
        let Some(own) = self.own else { return synthetic(&sizes, self.next_hops, self.seed) };
        let parts = sizes.iter().map(|&(family, size)| scale(own, family, size, self.seed));
        let join = |first: Fib, second: Fib| {
            let mut fib = first.with_routes([first.all(), second.all()].concat());
            fib.sources.extend(second.sources.last().cloned());
            fib
        };
        Ok(parts.collect::<Result<Vec<_>>>()?.into_iter().reduce(join).unwrap_or_default())
    }
}
