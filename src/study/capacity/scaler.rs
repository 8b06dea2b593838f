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
    /// The routes of each family that has any, before scaling.
    fn sizes(&self) -> Vec<(Family, u64)> {
        let size = |family| self.own.map_or(paper_size(family), |fib| fib.routes(family).len()) as u64;
        self.families.iter().map(|&family| (family, size(family))).filter(|size| size.1 > 0).collect()
    }

    /// The routes before scaling.
    pub fn base(&self) -> u64 {
        self.sizes().iter().map(|size| size.1).sum()
    }

    /// The smallest table, which has one route of each family.
    pub fn least(&self) -> u64 {
        self.sizes().len() as u64
    }

    /// The largest table that scaling can give.
    pub fn most(&self) -> u64 {
        let limit =
            |(family, size): (Family, u64)| Some(scale_limit(self.own?, family) as u64 * self.base() / size);
        self.sizes().into_iter().filter_map(limit).fold(Fib::MAX_ROUTES as u64, u64::min)
    }

    /// A table of exactly `routes` routes, from [`Self::least`] to [`Self::most`].
    pub fn table(&self, routes: u64) -> Result<Fib> {
        let mut sizes: Vec<(Family, usize)> =
            self.sizes().iter().map(|size| (size.0, routes as usize)).collect();
        if let [first, second] = &mut sizes[..] {
            first.1 = (routes * self.sizes()[0].1 / self.base()).max(1) as usize;
            second.1 = second.1.saturating_sub(first.1);
        }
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
