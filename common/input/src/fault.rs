//! What is wrong with an input: where, why, and what to do about it.

use std::fmt;
use std::path::{Path, PathBuf};

/// The most faults that one error lists; the rest are counted.
const MAX_LISTED: usize = 20;

/// The longest name of a provider. Each order and each message holds its provider's name.
const MAX_NAME_CHARS: usize = 1000;

/// Comparing two words takes the product of their lengths, so no longer ones are compared.
const MAX_COMPARED_BYTES: usize = 200;

/// One thing that is wrong with an input.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The file that holds it.
    pub file: Option<PathBuf>,
    /// Its line, from 1.
    pub(super) line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do.
    pub help: Option<String>,
}

impl Fault {
    /// A fault with no place yet.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { file: None, line: None, cause: cause.into(), help: None }
    }

    /// A fault if `value` is given and is not a finite number of `least` or more.
    #[doc(hidden)]
    pub fn unless_at_least(field: &str, value: Option<f64>, least: f64) -> Option<Self> {
        let value = value.filter(|value| !(least..f64::INFINITY).contains(value))?;
        Some(Self::new(format!("{field} is {value}")).help(format!("give a finite number, {least} or more")))
    }

    /// Says what to do about it.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Places it on a line, where that is known.
    #[must_use]
    pub fn at_line(self, line: impl Into<Option<usize>>) -> Self {
        Self { line: line.into(), ..self }
    }

    /// Places it in a file, unless it has one.
    #[must_use]
    pub fn in_file(self, file: &Path) -> Self {
        Self { file: self.file.or_else(|| Some(file.to_owned())), ..self }
    }
}

impl From<serde_json::Error> for Fault {
    fn from(error: serde_json::Error) -> Self {
        let text = error.to_string();
        match text.strip_suffix(&format!(" at line {} column {}", error.line(), error.column())) {
            Some(cause) => Self::new(format!("{cause} (column {})", error.column())).at_line(error.line()),
            None => Self::new(text),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}, line {line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        self.help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))
    }
}

/// Collects faults, so that a user learns of them all at once.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Faults {
    listed: Vec<Fault>,
    unlisted: usize,
}

impl Faults {
    pub fn push(&mut self, fault: Fault) {
        if self.listed.len() < MAX_LISTED {
            self.listed.push(fault);
        } else {
            self.unlisted += 1;
        }
    }

    /// Notes the faults of `result`, if it has any, and otherwise gives its value.
    pub fn take<T>(&mut self, result: Result<T, impl Into<InputError>>) -> Option<T> {
        result
            .map_err(|error| {
                let InputError(more) = error.into();
                self.extend(more.listed);
                self.unlisted += more.unlisted;
            })
            .ok()
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    /// Ends the collection.
    pub fn finish(self) -> Result<(), InputError> {
        if self.is_empty() { Ok(()) } else { Err(InputError(self)) }
    }

    /// Ends the collection with one last step.
    pub fn finish_with<T>(mut self, last: Result<T, InputError>) -> Result<T, InputError> {
        match self.take(last) {
            Some(value) if self.is_empty() => Ok(value),
            _ => Err(InputError(self)),
        }
    }
}

impl Extend<Fault> for Faults {
    fn extend<I: IntoIterator<Item = Fault>>(&mut self, faults: I) {
        faults.into_iter().for_each(|fault| self.push(fault));
    }
}

impl FromIterator<Fault> for Faults {
    fn from_iter<I: IntoIterator<Item = Fault>>(found: I) -> Self {
        let mut faults = Self::default();
        faults.extend(found);
        faults
    }
}

/// Bad input: one fault or more. The command exits with status 2 on it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputError(Faults);

impl InputError {
    /// The faults, up to a cap.
    pub fn faults(&self) -> &[Fault] {
        &self.0.listed
    }

    /// Places each fault that has no file in `file`.
    #[must_use]
    pub fn in_file(mut self, file: &Path) -> Self {
        self.0.listed = self.0.listed.into_iter().map(|fault| fault.in_file(file)).collect();
        self
    }
}

impl From<Fault> for InputError {
    fn from(fault: Fault) -> Self {
        Self(Faults { listed: vec![fault], unlisted: 0 })
    }
}

/// The caller writes `error: ` before the first fault, as it does for any error.
impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, fault) in self.faults().iter().enumerate() {
            write!(f, "{}{fault}", if index == 0 { "" } else { "\nerror: " })?;
        }
        match self.0.unlisted {
            0 => Ok(()),
            more => write!(f, "\n... and {more} more"),
        }
    }
}

impl std::error::Error for InputError {}

/// The candidate that `word` most likely misspells, if one is near.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let is_short = |word: &&str| word.len() <= MAX_COMPARED_BYTES;
    let word = Some(word).filter(is_short)?.to_lowercase();
    let scored = candidates
        .into_iter()
        .filter(is_short)
        .map(|known| (strsim::jaro_winkler(&word, &known.to_lowercase()), known));
    scored.filter(|(score, _)| *score > 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
}

/// Checks the length of a provider's name.
/// It may have 1,000 characters.
pub fn check_name(name: &str) -> Result<(), Fault> {
    match name.chars().count() {
        0..=MAX_NAME_CHARS => Ok(()),
        length => Err(Fault::new(format!(
            "a provider's name has {length} characters; the limit is {MAX_NAME_CHARS}"
        ))
        .help("shorten it, or check that its quotes are closed")),
    }
}

/// Checks the `format` field of a stored file against the one that this release reads.
/// The fault tells another version of the format from another kind of file.
pub fn expect_format(found: &str, wanted: &str) -> Result<(), Fault> {
    if found == wanted {
        return Ok(());
    }
    let fault = Fault::new(format!("its format is {found:?}, but this release reads {wanted:?}"));
    Err(if found.split('/').next() == wanted.split('/').next() {
        fault.help("it may come from a later release: update platoon")
    } else {
        fault.help("check that this is the right file")
    })
}
