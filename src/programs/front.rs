//! A program file that runs in front of the router, as `--with` names it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::built::Built;
use super::file::{ProgramFile, digest};
use crate::base::Result;
use crate::fib::{Family, Fib};

/// A search joins it to a hundred routers, so it keeps what it has built.
#[derive(Clone)]
pub struct Front {
    pub file: ProgramFile,
    built: Arc<Mutex<HashMap<Vec<Family>, Kept>>>,
}

struct Kept {
    /// The digests of the routes that it was filled from, if any.
    routes: Vec<String>,
    built: Arc<Built>,
}

impl Front {
    pub fn new(file: ProgramFile) -> Self {
        Self { file, built: Arc::default() }
    }

    /// The program for those of `families` that it serves, if there are any.
    pub fn build(&self, fib: &Fib, families: &[Family]) -> Result<Option<Arc<Built>>> {
        let served: Vec<Family> =
            self.file.families().iter().copied().filter(|own| families.contains(own)).collect();
        if served.is_empty() {
            return Ok(None);
        }
        let filled = served.iter().filter(|_| self.file.uses_routes());
        let routes: Vec<String> = filled.map(|&family| digest(fib, family)).collect();
        let mut kept = self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kept) = kept.get(&served).filter(|kept| kept.routes == routes) {
            return Ok(Some(kept.built.clone()));
        }
        let built = Arc::new(self.file.build(fib, &served)?);
        kept.insert(served, Kept { routes, built: built.clone() });
        Ok(Some(built))
    }
}
