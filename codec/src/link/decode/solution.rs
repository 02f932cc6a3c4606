//! Which samples are erased, and by how much each is wrong.

use std::ops::Range;

use super::found::FEW;
use super::system::SPAN;
use crate::BLOCK;
use crate::link::code::CHECKS;
use crate::link::interleave::LANES;

/// The most samples that can be erased, those of the next block included.
pub const MOST: usize = 48;

/// The positions and errors of a set, without what it takes to change it.
#[derive(Clone, Copy)]
pub struct Solution {
    pub count: usize,
    pub positions: [usize; MOST],
    pub errors: [f64; MOST],
}

impl Solution {
    pub const EMPTY: Self = Self {
        count: 0,
        positions: [0; MOST],
        errors: [0.0; MOST],
    };

    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.positions[..self.count]
            .iter()
            .copied()
            .zip(self.errors)
    }

    /// The runs of erasures, in order, within which none is more than `gap` after the last.
    pub fn clusters(&self, gap: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let mut sorted = self.positions;
        sorted[..self.count].sort_unstable();
        let mut rest = sorted.into_iter().take(self.count).peekable();
        std::iter::from_fn(move || {
            let first = rest.next()?;
            let mut last = first;
            while let Some(next) = rest.next_if(|next| next - last <= gap) {
                last = next;
            }
            Some(first..last + 1)
        })
    }

    /// With the holes in clusters erased too, and a margin around them, before sample `end`.
    pub fn filled(&self, gap: usize, margin: usize, end: usize) -> Self {
        let mut is_erased = [false; SPAN];
        self.iter().for_each(|(at, _)| is_erased[at] = true);
        let crowded = self.clusters(gap).filter(|cluster| cluster.len() > 1);
        let near = crowded.flat_map(|cluster| {
            cluster.start.saturating_sub(margin)..end.min(cluster.end + margin)
        });
        let new = near.filter(|&at| !std::mem::replace(&mut is_erased[at], true));
        self.iter().chain(new.map(|at| (at, 0.0))).collect()
    }

    pub fn without(&self, positions: &Range<usize>) -> Self {
        self.iter()
            .filter(|(at, _)| !positions.contains(at))
            .collect()
    }

    /// The same erasures, from the smallest error to the largest.
    pub fn by_size(&self) -> Self {
        let mut erasures: [_; MOST] =
            std::array::from_fn(|index| (self.positions[index], self.errors[index]));
        erasures[..self.count].sort_unstable_by_key(|(_, error)| error.abs().to_bits());
        erasures.into_iter().take(self.count).collect()
    }

    /// A bit for each erased sample of the block.
    pub fn mask(&self) -> u128 {
        self.in_block().fold(0, |mask, (at, _)| mask | 1 << at)
    }

    /// A bit for each lane of an interleaved stream that has an erasure in the block.
    pub fn lanes(&self) -> u8 {
        self.in_block()
            .fold(0, |lanes, (at, _)| lanes | 1 << (at % LANES))
    }

    /// Whether the erasures are one such lane, or most of it.
    pub fn is_lane(&self) -> bool {
        self.lanes().count_ones() == 1 && self.in_block().count() > FEW
    }

    /// Whether one burst on an interleaved link can have made them all, and a check is left: they
    /// lie in one lane, or in the start of one and then the lane before it.
    pub fn is_one_burst(&self) -> bool {
        const LANE: u128 = u128::MAX / ((1 << LANES) - 1);
        let mask = self.mask();
        let early = mask & LANE << (mask.trailing_zeros() as usize % LANES);
        let late = mask & LANE << ((mask.trailing_zeros() as usize + LANES - 1) % LANES);
        let is_in_turn = u128::BITS - early.leading_zeros() <= late.trailing_zeros();
        early | late == mask && is_in_turn && (mask.count_ones() as usize) < CHECKS
    }

    /// The energy of the errors in the block.
    pub fn energy(&self) -> f64 {
        self.in_block().map(|(_, error)| error * error).sum()
    }

    /// The erasures that lie in the block itself.
    pub fn in_block(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.iter().filter(|&(at, _)| at < BLOCK)
    }
}

impl FromIterator<(usize, f64)> for Solution {
    fn from_iter<I: IntoIterator<Item = (usize, f64)>>(erasures: I) -> Self {
        let mut solution = Self::EMPTY;
        for (at, error) in erasures.into_iter().take(MOST) {
            (
                solution.positions[solution.count],
                solution.errors[solution.count],
            ) = (at, error);
            solution.count += 1;
        }
        solution
    }
}
