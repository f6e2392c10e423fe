//! The words that all tables share: for their columns, and for a cell with no value.

use std::borrow::Cow;

/// Words that mean the same in a column's name, the more certain first. `{origin}` in a name stands
/// for each word of that entry.
const SYNONYMS: [(&str, &str); 15] = [
    ("origin", "origin from orig pickup collection sender ship_from source src"),
    (
        "destination",
        "destination dest to dropoff drop delivery recipient receiver ship_to deliver_to target dst",
    ),
    // Alone these are no places: `start` may be a time, and `store` a number that is not a node's.
    ("start", "start o pu store restaurant merchant"),
    ("end", "end d do consignee"),
    ("node", "node node_id"),
    ("place", "location loc point position pos coordinates coords lat_lon lat_lng lat_long gps wkt"),
    ("zone", "zone zone_id taz"),
    ("lon", "lon lng long longitude"),
    ("lat", "lat latitude"),
    ("x", "x x_coord easting"),
    ("y", "y y_coord northing"),
    ("release", "release released ready earliest earliest_pickup pickup_ready available request"),
    (
        "deadline",
        "deadline due deliver_by delivery_deadline due_by latest latest_delivery latest_arrival promised promised_delivery",
    ),
    (
        "time",
        "time at datetime timestamp ts dt utc local time_utc time_local local_time at_utc hh_mm hh_mm_ss unix epoch",
    ),
    ("id", "id no nr number num ref reference code"),
];

/// What people and programs write in a cell that has no value.
const NO_VALUE: &str =
    r"- -- – — na n/a n.a. #n/a <na> nan nat null (null) <null> \n nil none (blank) 0000-00-00";

/// What a spreadsheet shows for a formula that failed.
const FORMULA_ERRORS: &str = "#REF! #VALUE! #DIV/0! #NAME? #NUM! #NULL! #SPILL! #CALC!";

/// Whether a cell is empty, or says that it has no value.
pub(crate) fn is_blank(text: &str) -> bool {
    // Most cells are numbers.
    !text.starts_with(|first| matches!(first, '1'..='9'))
        && (text.is_empty()
            || text == "0000-00-00 00:00:00"
            || NO_VALUE.split(' ').any(|word| text.eq_ignore_ascii_case(word)))
}

pub(super) fn is_formula_error(text: &str) -> bool {
    text.starts_with('#') && FORMULA_ERRORS.split(' ').any(|error| text == error)
}

/// Text with ASCII for the full-width letters, digits and marks that East Asian keyboards type.
pub(crate) fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |letter: char| match letter {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    if text.is_ascii() { text.into() } else { text.chars().map(narrow).collect() }
}

/// A name without its case, spaces and punctuation.
pub(crate) fn squashed(name: &str) -> String {
    narrowed(name).chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The words of `Pickup lat`, `pickup_lat` or `pickupLat`, in lower case.
pub(crate) fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut after_lower) = (String::new(), false);
    for letter in narrowed(name).chars() {
        if after_lower && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter);
        after_lower = letter.is_lowercase();
    }
    let words = spaced.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Every name that a pattern such as `{origin}_{lat}` stands for.
pub(super) fn spellings(pattern: &str) -> Vec<String> {
    let split = pattern.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)));
    let Some((before, (entry, after))) = split else { return vec![pattern.to_owned()] };
    let endings = spellings(after);
    let synonyms = SYNONYMS.iter().filter(|(name, _)| *name == entry).flat_map(|(_, all)| all.split(' '));
    synonyms.flat_map(|word| endings.iter().map(move |ending| format!("{before}{word}{ending}"))).collect()
}
