//! What a reader expects of a table.

use platoon_input::Fault;

use super::units::Dimension;

/// A column's names, the proper one first. The others may be patterns such as `{origin}_{lat}`, over
/// the synonyms of the vocabulary.
///
/// Where the proper name holds `length` or `speed`, ends in `_s`, or is `count` or `trips`, the header
/// and the cells may name a unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column(pub(crate) &'static [&'static str]);

impl Column {
    pub(crate) fn name(self) -> &'static str {
        self.0[0]
    }

    /// Whether it measures something that has a unit.
    pub(crate) fn has_unit(self) -> bool {
        self.dimension().is_some()
    }

    pub(super) fn dimension(self) -> Option<Dimension> {
        Dimension::of(self.name())
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

/// What a kind of table holds.
pub(crate) struct TableKind {
    pub(crate) columns: &'static [Column],
    /// Says which columns it needs.
    pub(crate) help: &'static str,
    pub(crate) most_rows: usize,
}

pub(crate) fn too_many_rows(most: usize) -> Fault {
    Fault::new(format!("the file is over the limit of {most} rows")).help("cut out the part that you need")
}
