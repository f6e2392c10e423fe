//! Many short lists in one array (compressed sparse rows), which is what a search scans fastest.

use std::ops::Range;

/// Lists that are numbered from 0, such as the edges that leave each node.
#[derive(Debug, Default)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Puts each item into the list whose number it comes with. Each list keeps their order.
    pub fn new(lists: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; lists + 2];
        items.clone().for_each(|(list, _)| starts[list + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let filler = items.clone().next().map(|(_, item)| item);
        let mut sorted = filler.map_or_else(Vec::new, |item| vec![item; starts[lists + 1] as usize]);
        for (list, item) in items {
            sorted[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        }
        Self { starts, items: sorted }
    }

    #[inline]
    pub fn of(&self, list: usize) -> &[T] {
        &self.items[self.places(list..list + 1)]
    }

    /// Where the items of some lists stand among [`Lists::all`].
    #[inline]
    pub fn places(&self, lists: Range<usize>) -> Range<usize> {
        self.starts[lists.start] as usize..self.starts[lists.end] as usize
    }

    /// All lists, end to end.
    #[inline]
    pub fn all(&self) -> &[T] {
        &self.items
    }
}
