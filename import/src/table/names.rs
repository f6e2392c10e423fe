//! Which column a header names: by one of its names, with a unit, cut short, or as the user maps it.

use std::collections::{BTreeSet, HashMap};

use platoon_input::{Fault, Faults, InputError, closest};

use super::cells::Cells;
use super::kind::{Column, TableKind};
use super::units::{Unit, spelt_units};
use super::vocabulary::{spellings, squashed, words};
use crate::remarks::quoted;

/// How many rows that are not empty may stand above the header.
pub(super) const HEADER_SEARCH_ROWS: usize = 50;
/// A shapefile cuts names to this length.
const CUT_LENGTH: usize = 10;
/// No longer text is compared with our names.
const MAX_NAME_BYTES: usize = 100;

/// How a header names its column. Of two headers for one column, the earlier kind is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Naming {
    Mapped,
    Listed,
    ListedWithUnit,
    Synonym,
    SynonymWithUnit,
    Cut,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Match {
    pub(super) column: Column,
    pub(super) naming: Naming,
    /// The place of the name among its column's.
    pub(super) rank: usize,
    pub(super) unit: Option<Unit>,
}

/// All the names of the columns of one kind of table.
pub(super) struct Names {
    /// By squashed name.
    whole: HashMap<String, Match>,
    /// By what a shapefile leaves of a name, with the length of the shortest such name.
    cut: HashMap<String, (usize, Match)>,
    /// The user's own headers.
    pub(super) mapped: Vec<(String, Match)>,
}

impl Names {
    /// `mapping` pairs a name of ours with the header that the table has for it, which is empty for none.
    pub(super) fn new(kind: &TableKind, mapping: &[(&str, &str)]) -> Result<Self, InputError> {
        let mut names = Self { whole: HashMap::new(), cut: HashMap::new(), mapped: Vec::new() };
        kind.columns.iter().for_each(|&column| names.add(column));
        let mut faults = Faults::default();
        for &(ours, header) in mapping {
            let proper = || kind.columns.iter().map(|column| column.name());
            let Some(found) = names.known(ours) else {
                let help = match closest(ours, proper()) {
                    Some(near) => format!("did you mean {near}?"),
                    None => {
                        format!("our name comes first: one of {}", proper().collect::<Vec<_>>().join(", "))
                    }
                };
                faults.push(
                    Fault::new(format!("{} is mapped, but is no column of ours", quoted(ours))).help(help),
                );
                continue;
            };
            if names.mapped.iter().any(|(_, other)| other.column == found.column) {
                faults.push(Fault::new(format!("{} is mapped twice", found.column.name())).help("keep one"));
            }
            let unit = found.column.dimension().and_then(|dimension| dimension.unit_ending(header));
            names.mapped.push((
                header.to_owned(),
                Match { naming: Naming::Mapped, unit: unit.or(found.unit), ..found },
            ));
        }
        faults.finish().map(|()| names)
    }

    fn add(&mut self, column: Column) {
        let all = column
            .0
            .iter()
            .flat_map(|&pattern| spellings(pattern).into_iter().map(move |name| (pattern, name)));
        for (rank, (pattern, name)) in all.enumerate() {
            let naming = if pattern == name { Naming::Listed } else { Naming::Synonym };
            let dimension = column.dimension().filter(|_| naming == Naming::Listed);
            let found = Match { column, naming, rank, unit: dimension.and_then(|of| of.unit_ending(&name)) };
            let entry = self.whole.entry(squashed(&name)).or_insert(found);
            if naming < entry.naming {
                *entry = found;
            }
            // What ends with a whole word, as `restaurant` does, is a name of its own.
            if name.as_bytes().get(CUT_LENGTH).is_some_and(|&next| next != b'_') {
                let cut = (name.len(), Match { naming: Naming::Cut, unit: None, ..found });
                let entry = self.cut.entry(name[..CUT_LENGTH].to_owned()).or_insert(cut);
                if cut.0 < entry.0 {
                    *entry = cut;
                }
            }
        }
    }

    /// The columns that a header names. Only the user can make it name several.
    pub(super) fn find(&self, header: &str) -> Vec<Match> {
        let mapped = self.mapped.iter().filter(|(own, _)| is_same(own, header));
        let mut found: Vec<_> = mapped.map(|&(_, found)| found).collect();
        if found.is_empty() {
            found.extend(self.known(header));
        }
        found
    }

    fn known(&self, header: &str) -> Option<Match> {
        if header.len() > MAX_NAME_BYTES || !header.contains(char::is_alphabetic) {
            return None;
        }
        let name = squashed(header);
        // Brackets after what is measured hold its unit, and one that is not known must not be skipped.
        let remarked = || {
            let found = self.whole.get(&squashed(header.split_once(['(', '['])?.0));
            found
                .filter(|found| found.column.dimension().is_none())
                .map(|&found| Match { naming: Naming::SynonymWithUnit, ..found })
        };
        let cut = || self.cut.get(&header.to_lowercase()).map(|&(_, found)| found);
        self.whole.get(&name).copied().or_else(|| self.with_unit(&name)).or_else(remarked).or_else(cut)
    }

    fn with_unit(&self, name: &str) -> Option<Match> {
        spelt_units().find_map(|(dimension, spelling, unit)| {
            let stem = name.strip_suffix(spelling)?;
            let found = self.whole.get(stem).or_else(|| self.whole.get(stem.strip_suffix("in")?))?;
            let naming =
                if found.naming == Naming::Listed { Naming::ListedWithUnit } else { Naming::SynonymWithUnit };
            let fits = found.column.dimension() == Some(dimension) && found.unit.is_none();
            fits.then_some(Match { naming, unit: Some(unit), ..*found })
        })
    }

    /// The first of the rows that name the most columns, after that number. A comment comes last. Where
    /// none names any, it is the first that is over half as wide as the widest.
    pub(super) fn header(&self, cells: &Cells) -> (usize, usize) {
        let top = 0..cells.rows.len().min(HEADER_SEARCH_ROWS);
        let widest = top.clone().map(|row| cells.row(row).len()).max().unwrap_or(0);
        let scores = top.map(|row| {
            let named = cells.row(row).flat_map(|cell| self.find(cell.text));
            let named: BTreeSet<_> = named.map(|found| found.column.name()).collect();
            let is_wide = !named.is_empty() || 2 * cells.row(row).len() > widest;
            (named.len(), is_wide && !cells.cell(row, 0).text.starts_with('#'), row)
        });
        let best = scores.rev().max_by_key(|&(score, plain, _)| (score, plain));
        best.map_or((0, 0), |(score, _, row)| (score, row))
    }
}

/// Whether two headers differ in no more than case, spaces and punctuation.
pub(super) fn is_same(a: &str, b: &str) -> bool {
    a == b || a.contains(char::is_alphanumeric) && squashed(a) == squashed(b)
}

/// Whether a header may be meant as a column: it misspells one of its names, is the start of a listed
/// one, or holds one among other words.
pub(super) fn resembles(header: &str, column: Column) -> bool {
    if header.len() > MAX_NAME_BYTES {
        return false;
    }
    let (name, header_words) = (squashed(header), words(header));
    let is_near = |known: &str| {
        let known = squashed(known);
        let slips = match known.len().min(name.len()) {
            0..5 => 0,
            5..10 => 1,
            _ => 2,
        };
        known.len().abs_diff(name.len()) <= slips && strsim::osa_distance(&known, &name) <= slips
    };
    let is_part = |known: &str| {
        // Tables are full of ids of other things.
        let held =
            !column.name().ends_with("id") && words(known).iter().all(|word| header_words.contains(word));
        held && known.len() > 2
            || name.len() >= 6 && known == column.name() && squashed(known).starts_with(&name)
    };
    column.0.iter().any(|&pattern| {
        let is_one_word = !pattern.contains('_');
        spellings(pattern)
            .iter()
            .any(|known| is_near(known) || (pattern == known || is_one_word) && is_part(known))
    })
}
