//! Numbers with a decimal point or comma, and with or without marks between thousands.

use super::cells::{Cell, Cells, Stored};
use super::header::{Field, Header};
use super::units::Dimension;
use crate::remarks::quoted;

/// An id without the zero decimals that a spreadsheet gave it: `86` for `86.0`.
pub(crate) fn whole(text: &str) -> &str {
    let Some((before, after)) = text.split_once(['.', ',']) else { return text };
    // With three zeros it may as well be a thousand.
    let zeros = !matches!(after.len(), 0 | 3) && after.bytes().all(|byte| byte == b'0');
    if zeros && is_digits(before.strip_prefix('-').unwrap_or(before)) { before } else { text }
}

/// The figure and the word after it in a cell such as `15 mph`.
pub(super) fn split_unit(text: &str) -> Option<(&str, &str)> {
    let end = text.rfind(|letter: char| letter.is_ascii_digit())? + 1;
    text[end..].contains(char::is_alphabetic).then(|| text.split_at(end))
}

fn figure(cell: Cell<'_>) -> &str {
    split_unit(cell.text).map_or(cell.text, |(figure, _)| figure)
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
    /// The places of the columns in which either stands between thousands, whatever it does elsewhere.
    grouped: Vec<usize>,
    /// Warnings on numbers that may be meant the other way.
    pub(super) doubts: Vec<String>,
}

impl Marks {
    /// Learns from the text that leaves no doubt, and else from the delimiter. A workbook has none.
    pub(super) fn new(delimiter: Option<u8>, cells: &Cells, header: &Header, rows: &[usize]) -> Self {
        let (mut points, mut commas) = (false, false);
        let read_cells =
            rows.iter().flat_map(|&row| header.fields.iter().map(move |field| cells.cell(row, field.place)));
        for cell in read_cells.filter(|cell| cell.stored == Stored::Text).map(figure) {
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
        let mut marks = Self {
            point: shown.or((!semicolons).then_some(true)),
            comma: shown.map(|points| !points).or(semicolons.then_some(true)),
            grouped: Vec::new(),
            doubts: Vec::new(),
        };
        for &field in
            header.fields.iter().filter(|field| shown.is_none() && field.column.dimension().is_some())
        {
            marks.judge_column(field, cells, header, rows, delimiter.is_none());
        }
        marks
    }

    /// Where no cell shows the decimal mark, `1.200` beside `950` is more likely 1200 than 1.2. Vehicles
    /// are counted whole, so there it is read so; elsewhere it only gets a warning.
    fn judge_column(
        &mut self,
        field: Field,
        cells: &Cells,
        header: &Header,
        rows: &[usize],
        in_workbook: bool,
    ) {
        let column = || rows.iter().map(|&row| (row, cells.cell(row, field.place)));
        let is_doubtful =
            |cell: Cell| cell.stored == Stored::Text && matches!(decimal(figure(cell)), Decimal::Maybe(_));
        let doubtful = || column().filter(|&(_, cell)| is_doubtful(cell));
        let Some((row, first)) = doubtful().next() else { return };
        let whole_numbers =
            column().map(|(_, cell)| figure(cell)).filter(|text| is_digits(text) && *text != "0");
        let most_digits = whole_numbers.map(str::len).max();
        // A program that writes 950 without decimals would write 1.2 without zeros.
        let padded = doubtful().any(|(_, cell)| figure(cell).ends_with('0'));
        let is_flow = field.column.dimension() == Some(Dimension::Flow);
        if is_flow && most_digits.is_some_and(|digits| padded || digits > 2) {
            self.grouped.push(field.place);
        }
        if let Ok(value) = self.parse(figure(first), field.place)
            && (most_digits.is_some() || is_flow && padded || in_workbook)
        {
            self.doubts.push(format!(
                "{} {} on line {} is read as {value}, though its mark may be decimal or stand between thousands; \
                 write thousands with no mark, and decimals with more or fewer than three digits",
                cells.cell(header.row, field.place).text,
                quoted(first.text),
                cells.rows[row].line
            ));
        }
    }

    /// The number, or else what is wrong with the text and what to do.
    pub(super) fn parse(&self, text: &str, place: usize) -> Result<f64, (&'static str, String)> {
        let mark = match decimal(text) {
            Decimal::None => None,
            Decimal::Is(mark) => Some(mark),
            Decimal::Maybe(_) if self.grouped.contains(&place) => None,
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
