//! Many short lists in one array (compressed sparse rows).

#[derive(Default)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    pub(crate) fn new(lists: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; lists + 2];
        items.clone().for_each(|(list, _)| starts[list + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut sorted = vec![T::default(); starts[lists + 1] as usize];
        for (list, item) in items {
            sorted[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        }
        Self { starts, items: sorted }
    }

    #[inline]
    pub(crate) fn of(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    /// The number of items in the lists before `list`.
    pub(crate) fn before(&self, list: usize) -> usize {
        self.starts[list] as usize
    }
}
