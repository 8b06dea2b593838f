//! Zipf's law in constant time, by Walker's alias method.
//!
//! Each item has a column of equal weight. An item that is lighter than its column lends the rest
//! to one heavier item, so a draw picks a column and then one of two items.

use fastrand::Rng;

pub struct Zipf {
    columns: Vec<Column>,
}

#[derive(Clone, Copy)]
struct Column {
    /// The share that its own item has, out of 2^32.
    own_share: u32,
    /// The item that has the rest.
    alias: u32,
}

impl Zipf {
    /// A law over `items` items, at least one, that are ranked in a random order.
    pub fn new(items: usize, exponent: f64, rng: &mut Rng) -> Self {
        let mut weights: Vec<f64> = (1..=items).map(|rank| (rank as f64).powf(-exponent)).collect();
        let column = weights.iter().sum::<f64>() / items as f64;
        rng.shuffle(&mut weights);
        let mut columns: Vec<_> =
            (0..items as u32).map(|item| Column { own_share: 0, alias: item }).collect();
        let (mut light, mut heavy): (Vec<u32>, Vec<u32>) =
            (0..items as u32).partition(|&item| weights[item as usize] < column);
        while let (Some(lender), Some(&taker)) = (light.pop(), heavy.last()) {
            let own = weights[lender as usize];
            columns[lender as usize] =
                Column { own_share: (own / column * 2f64.powi(32)) as u32, alias: taker };
            weights[taker as usize] -= column - own;
            if weights[taker as usize] < column {
                light.extend(heavy.pop());
            }
        }
        Self { columns }
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> u32 {
        let item = rng.u32(..self.columns.len() as u32);
        let Column { own_share, alias } = self.columns[item as usize];
        std::hint::select_unpredictable(rng.u32(..) < own_share, item, alias)
    }
}
