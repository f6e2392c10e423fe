//! The rows of a TNTP file. A header says where its columns are; without one they are in the standard order.

use std::collections::BTreeMap;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::Network;

use crate::remarks::{listed, quoted};
use crate::table::{is_blank, squashed, too_many_rows, words};

/// A column's name in messages, and the names that it has in headers, without spaces and punctuation.
pub(super) type Column = (&'static str, &'static str);

pub(super) const FROM: Column =
    ("init node", "initnode init tail tailnode from fromnode fromnodeid a anode start startnode source");
pub(super) const TO: Column =
    ("term node", "termnode term head headnode to tonode tonodeid bnode end endnode target");
/// Columns of the collection's files that change nothing here.
const UNUSED: &str = "toll type linktype lanes criticalspeed cost capacity id linkid";

/// The columns of one kind of file, in the standard order.
pub(super) struct Layout {
    pub(super) columns: &'static [Column],
    /// How many of them a file without a header must have.
    pub(super) needed: usize,
    /// Those of the needed ones that a header may leave out.
    pub(super) optional: &'static [Column],
}

pub(super) fn is_remark(line: &str) -> bool {
    line.starts_with(['<', '~', '#'])
}

pub(super) fn values(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ':'))
        .filter(|word| !word.is_empty())
}

/// The lines before the first row: metadata, comments and column names.
pub(super) fn preamble(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).take_while(|line| !line.starts_with(|first: char| first.is_ascii_digit()))
}

/// Each row's line and text.
fn body(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(text.lines()).skip(preamble(text).count());
    let rows = lines.map(|(number, line)| (number, line.split('~').next().unwrap_or_default()));
    rows.filter(|(_, row)| values(row).next().is_some_and(|first| !is_remark(first)))
}

/// The cells of a row that has `width` of them if its empty ones count.
fn cells(row: &str, width: usize) -> Option<Vec<&str>> {
    let row = row.trim_start();
    let mut cells: Vec<_> = row
        .split(if row.contains('\t') { '\t' } else { ';' })
        .map(|cell| cell.trim_matches([' ', ';']))
        .collect();
    let fits = cells.get(width..)?.iter().all(|cell| cell.is_empty());
    cells.truncate(width);
    fits.then_some(cells)
}

impl Layout {
    fn names(&self) -> impl Iterator<Item = &'static str> {
        self.columns.iter().map(|(_, names)| *names).chain([UNUSED]).flat_map(|names| names.split(' '))
    }

    /// The titles in a line. Where only spaces part them, `Free Flow Time (min)` is still one.
    fn titles(&self, line: &str) -> Vec<String> {
        let line = line.trim_start_matches(['~', '#']);
        let has_tabs = line.trim().matches('\t').count() > 1;
        let parts = line
            .split(|letter: char| matches!(letter, '\t' | ';' | ':') || !has_tabs && letter.is_whitespace());
        let mut titles = Vec::<String>::new();
        for part in parts.map(str::trim).filter(|part| part.contains(char::is_alphanumeric)).take(100) {
            let goes_on = |title: &&mut String| {
                let joined = squashed(&format!("{title}{part}"));
                let in_brackets = title.matches(['(', '[']).count() > title.matches([')', ']']).count();
                part.starts_with(['(', '['])
                    || in_brackets
                    || self.names().any(|name| name.starts_with(&joined))
            };
            match titles.last_mut().filter(|title| !has_tabs && goes_on(title)) {
                Some(title) => *title += &format!(" {part}"),
                None => titles.push(part.to_owned()),
            }
        }
        // Models that call a link's ends A and B have no coefficient B beside them.
        if let [a, b, ..] = &mut titles[..]
            && [squashed(a), squashed(b)] == ["a", "b"]
        {
            b.push_str(" node");
        }
        titles
    }

    /// The known name that a title starts with, and the words after it, which should be a unit.
    fn recognise(&self, title: &str) -> Option<(&'static str, String)> {
        let words = words(title);
        (1..=words.len().min(4)).rev().find_map(|count| {
            let stem = words[..count].concat();
            let unit: Vec<_> = words[count..]
                .iter()
                .map(String::as_str)
                .filter(|word| !matches!(*word, "in" | "per"))
                .collect();
            Some((self.names().find(|name| *name == stem)?, unit.join("/")))
        })
    }

    /// The titles of the last line before the rows that is a header, and not prose.
    fn header(&self, text: &str) -> Option<Vec<String>> {
        let lines = preamble(text).filter(|line| !line.starts_with('<')).map(|line| self.titles(line));
        let headers = lines.filter(|titles| {
            let known = |title: &&String| self.recognise(title).is_some();
            let count = titles.iter().filter(known).count();
            count >= 3 && count * 3 >= titles.len() * 2
        });
        headers.last()
    }
}

/// A file's rows, and where each column is in them.
pub(super) struct Rows<'a> {
    text: &'a str,
    layout: &'a Layout,
    /// For each of the layout's columns that the file has, its place and the unit in its title.
    fields: Vec<Option<(usize, String)>>,
    /// How many values a row should have.
    width: usize,
    pub(super) warnings: Vec<String>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, layout: &'a Layout) -> Result<Self, Fault> {
        let fields = (0..layout.columns.len()).map(|place| Some((place, String::new()))).collect();
        let mut rows = Self { text, layout, fields, width: 0, warnings: Vec::new() };
        match layout.header(text) {
            Some(titles) => rows.follow(&titles)?,
            None => {
                let mut widths = BTreeMap::<usize, usize>::new();
                body(text).for_each(|(_, row)| *widths.entry(values(row).count()).or_default() += 1);
                rows.width = widths.into_iter().max_by_key(|&(_, rows)| rows).map_or(0, |(width, _)| width);
            }
        }
        Ok(rows)
    }

    fn follow(&mut self, titles: &[String]) -> Result<(), Fault> {
        let layout = self.layout;
        let known: Vec<_> = titles.iter().map(|title| layout.recognise(title)).collect();
        self.width = titles.len();
        for (standard, column @ &(name, names)) in layout.columns.iter().enumerate() {
            // A name with nothing after it is the better one: `speed` over `speed_factor`.
            let named = known.iter().enumerate().filter_map(|(place, found)| {
                let (_, unit) =
                    found.as_ref().filter(|(found, _)| names.split(' ').any(|name| name == *found))?;
                Some((place, unit.clone()))
            });
            let mut field = named.min_by_key(|(_, unit)| !unit.is_empty());
            if field.is_none()
                && let Some(None) = known.get(standard)
            {
                let title = quoted(&titles[standard]);
                field = (standard < layout.needed).then(|| (standard, String::new()));
                self.warnings.push(match field {
                    Some(_) => format!("the column {title} is read as the {name}, for its place"),
                    None => format!("the column {title} is ignored; if it is the {name}, call it so"),
                });
            }
            if field.is_none() && standard < layout.needed && !layout.optional.contains(column) {
                let cause = format!(
                    "there is no column {name} among {}",
                    listed(titles.iter().map(|title| quoted(title)))
                );
                return Err(Fault::new(cause).help("correct the header"));
            }
            self.fields[standard] = field;
        }
        Ok(())
    }

    /// What follows a column's name in the header, if anything.
    pub(super) fn unit(&self, column: Column) -> Option<&str> {
        let at = self.layout.columns.iter().position(|found| *found == column)?;
        Some(self.fields[at].as_ref()?.1.as_str()).filter(|unit| !unit.is_empty())
    }

    /// Parses each row from its values in the layout's order. A value that is missing is empty.
    pub(super) fn parse<T>(
        &mut self,
        parse: impl Fn(&[&str]) -> Result<T, Fault>,
    ) -> Result<Vec<T>, InputError> {
        let Layout { columns, needed, .. } = *self.layout;
        let least = self.fields[..needed].iter().flatten().map(|(place, _)| place + 1).max().unwrap_or(0);
        let (mut rows, mut faults, mut ragged) = (Vec::new(), Faults::default(), Vec::new());
        for (line, row) in body(self.text) {
            let mut found: Vec<_> = values(row).collect();
            if found.len() != self.width {
                match cells(row, self.width) {
                    Some(cells) => found = cells,
                    None => ragged.push(line),
                }
            }
            let value = |field: &Option<(usize, String)>| {
                field
                    .as_ref()
                    .and_then(|(place, _)| found.get(*place).copied())
                    .filter(|value| !is_blank(value))
            };
            let row = if found.len() < least {
                let names = listed(columns[..needed].iter().map(|(name, _)| name));
                Err(Fault::new(format!("the row has {} of the {least} values that it needs", found.len()))
                    .help(format!("give {names}, with tabs or spaces between them")))
            } else {
                parse(&self.fields.iter().map(|field| value(field).unwrap_or_default()).collect::<Vec<_>>())
            };
            rows.extend(faults.take(row.map_err(|fault| fault.at_line(line))));
            if rows.len() > Network::MAX_EDGES {
                return Err(too_many_rows(Network::MAX_EDGES).into());
            }
        }
        if !ragged.is_empty() {
            self.warnings.push(format!(
                "rows should have {} values, and some have fewer or more; check that none has shifted (line {})",
                self.width,
                listed(ragged)
            ));
        }
        faults.finish().map(|()| rows)
    }
}
