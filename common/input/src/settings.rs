//! Reads a TOML file key by key, so that all its faults are found at once, each with its line, and
//! a key that nobody asks for is reported with the one that it misspells.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::{Fault, Faults, InputError, closest, expect_format};

/// A parsed TOML file, and the faults found in it so far.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub table: Table,
    /// By dotted path, such as `providers.0.name`.
    lines: BTreeMap<String, usize>,
    faults: RefCell<Vec<Fault>>,
}

impl Settings {
    /// Parses TOML.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let breaks: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line = |offset: usize| breaks.partition_point(|&at| at < offset) + 1;
        let syntax = |error: toml::de::Error| {
            let help = if error.message().contains("escape") || error.message().contains("unicode") {
                "write a Windows path in single quotes, or with forward slashes"
            } else {
                "each line is `key = value` or `[section]`, and text stands in straight quotes"
            };
            let fault = Fault::new(format!("this is not valid TOML: {}", error.message())).help(help);
            match error.span() {
                Some(span) => fault.at_line(line(span.start)),
                None => fault,
            }
        };
        let mut lines = BTreeMap::new();
        let document = DeTable::parse(text).map_err(syntax)?.into_inner();
        index_lines(&DeValue::Table(document), "", &line, &mut lines);
        Ok(Self { table: text.parse().map_err(syntax)?, lines, faults: RefCell::default() })
    }

    /// Notes that the value at a dotted path no longer comes from the file.
    pub fn forget_line(&mut self, path: &str) {
        // The paths below it sort together, since `/` comes right after `.`.
        let below = self.lines.range(format!("{path}.")..format!("{path}/"));
        for known in below.map(|(known, _)| known.clone()).collect::<Vec<_>>() {
            self.lines.remove(&known);
        }
        self.lines.remove(path);
    }

    /// Reads the file through `read`.
    /// Fails with every fault that `read` met, and every key that it did not ask for, by line.
    pub fn read<T>(&self, read: impl FnOnce(&mut Section) -> T) -> Result<T, InputError> {
        let value = Section::enter(self, &self.table, String::new(), read);
        let mut found = self.faults.take();
        found.sort_by_key(|fault| fault.line);
        Faults::from_iter(found).finish().map(|()| value)
    }
}

#[expect(clippy::wildcard_enum_match_arm, reason = "not our enum")]
fn index_lines(
    value: &DeValue,
    path: &str,
    line: &dyn Fn(usize) -> usize,
    lines: &mut BTreeMap<String, usize>,
) {
    let children: Vec<_> = match value {
        DeValue::Table(table) => {
            table.iter().map(|(key, value)| (key.get_ref().to_string(), key.span(), value)).collect()
        }
        DeValue::Array(items) => {
            items.iter().enumerate().map(|(index, item)| (index.to_string(), item.span(), item)).collect()
        }
        _ => return,
    };
    for (key, span, value) in children {
        let path = join(path, &key);
        index_lines(value.get_ref(), &path, line, lines);
        lines.insert(path, line(span.start));
    }
}

fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

#[derive(Debug)]
pub struct Section<'a> {
    file: &'a Settings,
    table: &'a Table,
    path: String,
    asked: Vec<&'static str>,
}

impl<'a> Section<'a> {
    fn enter<T>(
        file: &'a Settings,
        table: &'a Table,
        path: String,
        read: impl FnOnce(&mut Section) -> T,
    ) -> T {
        let mut section = Section { file, table, path, asked: Vec::new() };
        let value = read(&mut section);
        for key in table.keys().filter(|key| !section.asked.contains(&key.as_str())) {
            let help = match closest(key, section.asked.iter().copied()) {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!("the keys here are {}", section.asked.join(", ")),
            };
            section.fault(key, Fault::new(format!("unknown key `{}`", join(&section.path, key))).help(help));
        }
        value
    }

    /// The value of `key`, unless it is absent or of the wrong kind.
    pub fn get<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        self.asked.push(key);
        let value = self.table.get(key)?.clone().try_into();
        let wrong = |error: toml::de::Error| {
            let cause = ["u64", "u32", "usize"].iter().fold(error.message().to_owned(), |cause, name| {
                cause.replace(name, "a whole number, 0 or more")
            });
            self.fault(
                key,
                Fault::new(format!("`{}`: {}", join(&self.path, key), cause.replace("f64", "a number"))),
            );
        };
        value.map_err(wrong).ok()
    }

    /// The text at `key`, where a date may also stand without quotes.
    pub fn text_or_date(&mut self, key: &'static str) -> Option<String> {
        let Some(Value::Datetime(date)) = self.table.get(key) else { return self.get(key) };
        self.asked.push(key);
        Some(date.to_string())
    }

    /// Replaces `value` with that of `key`, if there is one.
    pub fn update<T: DeserializeOwned>(&mut self, key: &'static str, value: &mut T) {
        if let Some(found) = self.get(key) {
            *value = found;
        }
    }

    /// The value of `key`, which must be a finite number of `least` or more.
    pub fn at_least(&mut self, key: &'static str, least: f64) -> Option<f64> {
        let value = self.get(key);
        Fault::unless_at_least(key, value, least).map_or(value, |fault| {
            self.fault(key, fault);
            None
        })
    }

    /// Checks the `format` key. It may be left out.
    pub fn expect_format(&mut self, wanted: &str) {
        if let Some(Err(fault)) = self.get::<String>("format").map(|format| expect_format(&format, wanted)) {
            self.fault("format", fault);
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Reads the table at `key`, if there is one.
    pub fn section<T>(&mut self, key: &'static str, read: impl FnOnce(&mut Section) -> T) -> Option<T> {
        self.asked.push(key);
        let Value::Table(table) = self.table.get(key)? else {
            let help = format!("write [{key}] and its keys below it");
            self.fault(key, Fault::new(format!("`{key}` must be a table")).help(help));
            return None;
        };
        Some(Section::enter(self.file, table, join(&self.path, key), read))
    }

    /// Reads each table of the list at `key`.
    pub fn sections<T>(&mut self, key: &'static str, mut read: impl FnMut(&mut Section) -> T) -> Vec<T> {
        self.asked.push(key);
        let Some(value) = self.table.get(key) else { return Vec::new() };
        let Some(tables) =
            value.as_array().and_then(|items| items.iter().map(Value::as_table).collect::<Option<Vec<_>>>())
        else {
            let help = format!("write [[{key}]] above each");
            self.fault(key, Fault::new(format!("`{key}` must be a list of tables")).help(help));
            return Vec::new();
        };
        let path = |index: usize| format!("{}.{index}", join(&self.path, key));
        tables
            .into_iter()
            .enumerate()
            .map(|(index, table)| Section::enter(self.file, table, path(index), &mut read))
            .collect()
    }

    /// The line of `key`, or of this table where the key is absent.
    pub fn line(&self, key: &str) -> Option<usize> {
        self.file.lines.get(&if self.has(key) { join(&self.path, key) } else { self.path.clone() }).copied()
    }

    /// Notes a fault in the value of `key`.
    pub fn fault(&self, key: &str, fault: Fault) {
        let mut fault = fault.at_line(self.line(key));
        if fault.line.is_none() && self.has(key) {
            fault.cause.push_str(" (set on the command line)");
        }
        self.file.faults.borrow_mut().push(fault);
    }

    /// Notes faults whose cause starts with their key.
    pub fn faults(&self, faults: impl IntoIterator<Item = Fault>) {
        for fault in faults {
            let key = fault.cause.split(' ').next().unwrap_or_default().to_owned();
            self.fault(&key, fault);
        }
    }
}
