//! The unit of length that a network's README names, since most TNTP files name none.

use crate::LengthUnit;
use crate::table::words;

const SUBJECTS: [&str; 4] = ["distance", "distances", "length", "lengths"];
const FILLERS: [&str; 9] = ["unit", "units", "is", "are", "in", "given", "measured", "expressed", "all"];

/// The unit in `Distance: miles` or `link lengths are in km`, unless the text names several. A cost
/// weight, `Distance: 0.25 minutes/mile`, names none.
pub(super) fn length_unit(text: &str) -> Option<LengthUnit> {
    let mut units = text.lines().filter_map(|line| {
        let mut rest = words(line).into_iter().skip_while(|word| !SUBJECTS.contains(&word.as_str())).skip(1);
        rest.find(|word| !FILLERS.contains(&word.as_str()))?.parse().ok()
    });
    let first = units.next()?;
    units.all(|unit: LengthUnit| unit == first).then_some(first)
}
