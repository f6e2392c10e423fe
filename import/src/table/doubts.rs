//! What could change the result in a table that can be read.

use super::body::is_hashed;
use super::cells::Stored;
use super::header::Field;
use super::number::whole;
use super::row::{Contents, Row};
use super::vocabulary::is_blank;
use crate::remarks::{listed, quoted};

pub(super) fn warnings(contents: &Contents, rows: &[usize]) -> Vec<String> {
    let Contents { cells, header, .. } = contents;
    let mut warnings = Vec::new();
    let mut warn = |what: &str, applies: &dyn Fn(usize) -> bool| {
        let mut lines = rows.iter().filter(|&&row| applies(row)).map(|&row| cells.rows[row].line).peekable();
        if lines.peek().is_some() {
            warnings.push(format!("{what} (line {})", listed(lines)));
        }
    };
    let read = |row| header.fields.iter().map(move |field| cells.cell(row, field.place));

    let named = cells.row(header.row).next_back().map_or(0, |last| last.column + 1);
    warn(
        "a row is shorter than the header, so its last cells count as empty; check that none is missing before them",
        &|row| cells.rows[row].width.is_some_and(|width| (width as usize) < named),
    );
    warn("a quote that is not closed on its line is taken as text", &|row| cells.rows[row].stray_quote);
    if !rows.iter().all(|&row| is_hashed(cells, row)) {
        warn(
            "a row that starts with # is read as data; put a space after the # to make it a comment",
            &|row| is_hashed(cells, row),
        );
    }
    warn("#N/A, from a formula that found nothing, counts as an empty cell", &|row| {
        read(row).any(|cell| cell.text == "#N/A")
    });
    warn(
        "every formula has the value 0, as when they were never computed; if so, recalculate and save the workbook",
        &|row| !cells.computed && read(row).any(|cell| cell.stored == Stored::ZeroFormula),
    );
    let across = cells.merged.iter().filter(|&(&(first, _), &(last, _))| {
        header.fields.iter().any(|field| (first + 1..=last).contains(&field.place))
    });
    let across: std::collections::BTreeSet<_> = across.map(|(&(_, line), _)| line).collect();
    warn("cells that are merged across columns count for the first column only", &|row| {
        across.contains(&cells.rows[row].line)
    });

    // Which id a row goes by changes no result.
    for &other in header.duplicates.iter().filter(|other| other.column.name() != "id").take(20) {
        let Some(field) = header.field(other.column) else { continue };
        let [title, other_title] = [field, other].map(|field| quoted(contents.title(field)));
        let name = field.column.name();
        warn(
            &format!("{title} is read as {name}, but {other_title} says otherwise and is ignored"),
            &|row| contradict(Row { contents, row }, field, other),
        );
    }
    warnings
}

fn contradict(row: Row, field: Field, other: Field) -> bool {
    let [text, other_text] = [field, other].map(|field| row.cell(field).text);
    if is_blank(other_text) || field.unit == other.unit && whole(text).eq_ignore_ascii_case(whole(other_text))
    {
        return false;
    }
    match [field, other].map(|field| row.quantity_in(field).ok().flatten()) {
        // `length` beside `length_mi` may be in any unit.
        [Some(a), Some(b)]
            if a.unit.is_some() != b.unit.is_some() && !field.column.name().ends_with("_s") =>
        {
            false
        }
        [Some(a), Some(b)] => {
            let rounding = if a.unit == b.unit { 1e-9 } else { 0.01 };
            (a.scaled() - b.scaled()).abs() > rounding * a.scaled().abs()
        }
        [None, None] => true,
        // A name beside a number is its label.
        _ => is_blank(text) || field.column.dimension().is_some(),
    }
}
