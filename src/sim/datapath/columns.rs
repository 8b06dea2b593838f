//! Columns of values, one for each lane, and the loops that do arithmetic on them.

use std::hint::select_unpredictable;

use super::view::View;
use crate::pipeline::Operator;

/// The packets that run together. Their columns should fit the first-level cache.
pub const LANES: usize = 128;

/// Aligned so that no vector straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
pub struct Column(pub [u64; LANES]);

impl Default for Column {
    fn default() -> Self {
        Self([0; LANES])
    }
}

/// Every column but the one that a loop fills.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    before: &'a [Column],
    after: &'a [Column],
    lanes: usize,
}

impl<'a> Inputs<'a> {
    /// Parts so many `lanes` of the column `target` from the other `columns`.
    #[inline(always)]
    pub fn besides(columns: &'a mut [Column], target: usize, lanes: usize) -> (Self, &'a mut [u64]) {
        let (before, rest) = columns.split_at_mut(target);
        let (own, after) = rest.split_at_mut(1);
        (Self { before, after, lanes }, &mut own[0].0[..lanes])
    }

    #[inline(always)]
    pub fn get(self, view: View) -> Input<'a> {
        let later = || &self.after[view.column - self.before.len() - 1];
        Input { view, values: &self.before.get(view.column).unwrap_or_else(later).0[..self.lanes] }
    }
}

/// A view with its column.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub view: View,
    pub values: &'a [u64],
}

impl Input<'_> {
    #[inline(always)]
    pub fn at(self, lane: usize) -> u64 {
        self.view.of(self.values[lane])
    }

    #[inline(always)]
    pub fn copy_to(self, out: &mut [u64]) {
        for (out, &value) in out.iter_mut().zip(self.values) {
            *out = self.view.of(value);
        }
    }
}

/// Evaluates `$body` with `$values` as the values of `$input`, and compiles it once more for a constant.
macro_rules! with_values {
    ($values:ident = $input:expr => $body:expr) => {
        match $input.view.as_constant() {
            Some(constant) => {
                let $values = $input.values.iter().map(|_| constant);
                $body
            }
            None => {
                let $values = $input.values.iter().map(|&value| $input.view.of(value));
                $body
            }
        }
    };
}

/// `a` where `flag` is 0, and `b` elsewhere.
#[inline(always)]
pub fn select(out: &mut [u64], flag: Input, a: Input, b: Input) {
    with_values!(xs = a => with_values!(ys = b => {
        for (((out, &test), x), y) in out.iter_mut().zip(flag.values).zip(xs).zip(ys) {
            *out = select_unpredictable(flag.view.of(test) == 0, x, y);
        }
    }));
}

#[inline(always)]
pub fn binary(out: &mut [u64], operator: Operator, a: Input, b: Input) {
    // One loop for each operator, so that each is vectorised with its operator known.
    macro_rules! each {
        ($($name:ident)*) => {
            match operator {
                $(Operator::$name => with_values!(xs = a => with_values!(ys = b => {
                    for ((out, x), y) in out.iter_mut().zip(xs).zip(ys) {
                        *out = Operator::$name.apply(x, y);
                    }
                })),)*
            }
        };
    }
    each!(Add Sub Mul Div Mod Shl Shr Eq Ne Lt Le Gt Ge And Or Xor Both Either Pick Hash);
}
