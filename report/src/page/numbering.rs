//! Small numbers for the things that a page mentions, so that it carries each once.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Numbers things from 0, in the order in which they are first mentioned.
pub(super) struct Numbering<T> {
    numbers: FxHashMap<T, usize>,
    items: Vec<T>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub(super) fn of(items: impl IntoIterator<Item = T>) -> Self {
        let mut numbering = Self { numbers: FxHashMap::default(), items: Vec::new() };
        for item in items {
            numbering.number(item);
        }
        numbering
    }

    pub(super) fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }

    pub(super) fn get(&self, item: T) -> Option<usize> {
        self.numbers.get(&item).copied()
    }

    pub(super) fn items(&self) -> &[T] {
        &self.items
    }
}
