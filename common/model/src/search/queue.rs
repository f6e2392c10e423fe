//! The priority queue of a search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Gives items by rising key, and by rising number among equals. Keys must not be negative.
#[derive(Debug, Clone, Default)]
pub struct Queue(BinaryHeap<Reverse<u128>>);

impl Queue {
    #[inline]
    pub fn push(&mut self, key: f64, item: u32) {
        // Floats that are not negative sort as their bits do.
        self.0.push(Reverse(u128::from(key.abs().to_bits()) << 64 | u128::from(item)));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(f64, u32)> {
        self.0.pop().map(|Reverse(entry)| (f64::from_bits((entry >> 64) as u64), entry as u32))
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
