//! Numbers with a decimal point or comma, and with or without marks between thousands.

/// An id without the zero decimals that a spreadsheet gave it: `86` for `86.0`.
pub(crate) fn whole(text: &str) -> &str {
    let Some((before, after)) = text.split_once(['.', ',']) else { return text };
    // With three zeros it may as well be a thousand.
    let zeros = !matches!(after.len(), 0 | 3) && after.bytes().all(|byte| byte == b'0');
    if zeros && is_digits(before.strip_prefix('-').unwrap_or(before)) { before } else { text }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_gap(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\'' | '’')
}

/// Whether the marks in `text` stand between groups of three digits.
fn is_grouped(text: &str, mark: impl Fn(char) -> bool) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let first =
        groups.next().is_some_and(|first| is_digits(first) && first.len() <= 3 && !first.starts_with('0'));
    first && groups.all(|group| is_digits(group) && group.len() == 3)
}

/// What the points and commas in one number say.
enum Decimal {
    None,
    Is(char),
    /// It has one mark, which may as well stand between thousands.
    Maybe(char),
}

fn decimal(text: &str) -> Decimal {
    let mut marks = text.chars().rev().filter(|letter| matches!(letter, '.' | ','));
    match (marks.next(), marks.next()) {
        (None, _) => Decimal::None,
        (Some(last), Some(before)) if last == before => Decimal::None,
        (Some(last), None) if is_grouped(text, |letter| letter == last) => Decimal::Maybe(last),
        (Some(last), _) => Decimal::Is(last),
    }
}

/// Reads `text` with this decimal mark.
fn read(text: &str, decimal: Option<char>) -> Option<f64> {
    let plain = decimal == Some('.') || !text.contains(['.', ',']);
    let value = text.parse().ok().filter(|_| plain).or_else(|| {
        let text = text.replace('−', "-");
        let (before, after) = decimal.and_then(|mark| text.rsplit_once(mark)).unwrap_or((&text, ""));
        let is_mark = |letter| is_gap(letter) || matches!(letter, '.' | ',');
        let sound = !before.contains(is_mark) || is_grouped(before, is_mark);
        format!("{}.{after}", before.replace(is_mark, "")).parse().ok().filter(|_| sound)
    });
    value.filter(|value: &f64| value.is_finite())
}

/// How one table writes its numbers.
pub(super) struct Marks {
    /// What `1.234` means: whether the point is a decimal mark, if that is known.
    point: Option<bool>,
    /// Likewise for `1,234`.
    comma: Option<bool>,
}

impl Marks {
    /// Learns from the cells that leave no doubt, and else from the delimiter. A workbook has none.
    pub(super) fn new<'a>(delimiter: Option<u8>, cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut points, mut commas) = (false, false);
        for cell in cells {
            match decimal(cell) {
                Decimal::Is('.') if !points => points = read(cell, Some('.')).is_some(),
                Decimal::Is(',') if !commas => commas = read(cell, Some(',')).is_some(),
                Decimal::None if is_grouped(cell, |letter| matches!(letter, '.' | ',')) => {
                    points |= cell.contains(',');
                    commas |= cell.contains('.');
                }
                _ => {}
            }
        }
        let shown = (points != commas).then_some(points);
        let semicolons = delimiter == Some(b';');
        Self {
            point: if delimiter.is_none() { Some(true) } else { shown.or((!semicolons).then_some(true)) },
            comma: shown.map(|points| !points).or(semicolons.then_some(true)),
        }
    }

    /// The number, or else what is wrong with the text and what to do.
    pub(super) fn parse(&self, text: &str) -> Result<f64, (&'static str, String)> {
        let mark = match decimal(text) {
            Decimal::None => None,
            Decimal::Is(mark) => Some(mark),
            Decimal::Maybe(mark) => {
                let is_decimal = if mark == '.' { self.point } else { self.comma };
                let doubt = || {
                    let help = format!(
                        "write {} if the mark is between thousands, or {text}0 if it is decimal",
                        text.replace(mark, "")
                    );
                    ("is ambiguous", help)
                };
                is_decimal.ok_or_else(doubt)?.then_some(mark)
            }
        };
        read(text, mark).ok_or_else(|| ("is not a number", "give a number, with no unit".into()))
    }
}
