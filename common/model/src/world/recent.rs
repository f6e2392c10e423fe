//! A small cache.

/// The few values that were last asked for.
#[derive(Debug, Clone)]
pub struct Recent<K, T> {
    capacity: usize,
    /// The most recently used is last.
    kept: Vec<(K, T)>,
}

impl<K: PartialEq, T> Recent<K, T> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, kept: Vec::new() }
    }

    /// The value for `key`. Where there is none, `make` is shown the one that was used last.
    pub fn get_or_make(&mut self, key: K, make: impl FnOnce(Option<&T>) -> T) -> &mut T {
        if let Some(position) = self.kept.iter().rposition(|(kept, _)| *kept == key) {
            self.kept[position..].rotate_left(1);
        } else {
            let value = make(self.kept.last().map(|(_, value)| value));
            if self.kept.len() >= self.capacity {
                self.kept.remove(0);
            }
            self.kept.push((key, value));
        }
        let last = self.kept.len() - 1;
        &mut self.kept[last].1
    }
}
