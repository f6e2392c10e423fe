//! `--vary KEY=V1,V2,...`

use std::collections::BTreeSet;

use platoon_input::{Fault, InputError, Settings};
use platoon_results::Varied;

/// A key of the scenario, and its values as `--set` takes them.
pub struct Axis {
    pub(crate) key: String,
    pub(crate) values: Vec<String>,
}

impl Axis {
    pub fn new(key: &str, values: Vec<String>) -> Result<Self, InputError> {
        let axis = Self { key: key.trim().into(), values };
        let refuse =
            |cause: &str, help: &str| Err(Fault::new(format!("--vary {key}: {cause}")).help(help).into());
        let Varied { values, numbers, .. } = axis.shown();
        let mut seen = BTreeSet::new();
        let is_repeat = |&position: &usize| match &numbers {
            Some(numbers) => !seen.insert((numbers[position] + 0.0).to_string()),
            None => !seen.insert(values[position].clone()),
        };
        if axis.key == "seed" {
            refuse("seeds are not varied like other keys", "give --seeds N, and the first with --seed")
        } else if axis.key == "orders" {
            refuse("that is a table of keys", "vary orders.count, or orders.file")
        } else if axis.values.is_empty() || axis.values.iter().any(String::is_empty) {
            refuse("a value is missing", "write it like --vary orders.count=500,1000,2000")
        } else if let Some(position) = (0..values.len()).find(is_repeat) {
            refuse(
                &format!("{} is given twice", values[position]),
                "write 1000, not 1,000: commas separate values",
            )
        } else {
            Ok(axis)
        }
    }

    pub fn parse(text: &str) -> Result<Self, InputError> {
        let mut is_quoted = false;
        let ends_key = |letter| {
            is_quoted ^= letter == '"';
            letter == '=' && !is_quoted
        };
        let Some((key, values)) = text.split_once(ends_key) else {
            let fault = Fault::new(format!("--vary {text}: it is not key=values"));
            return Err(fault.help("write it like --vary orders.count=500,1000,2000").into());
        };
        Self::new(key, split(values))
    }

    /// With the quotes taken off texts.
    pub(crate) fn shown(&self) -> Varied {
        let parsed = |value: &String| Settings::parse(&format!("it = {value}")).ok()?.table.remove("it");
        let text = |value: &String| parsed(value).and_then(|it| it.as_str().map(String::from));
        let number = |value: &String| {
            let value = parsed(value)?;
            value.as_float().or(value.as_integer().map(|it| it as f64)).filter(|it| it.is_finite())
        };
        Varied {
            key: self.key.clone(),
            values: self.values.iter().map(|value| text(value).unwrap_or_else(|| value.clone())).collect(),
            numbers: self.values.iter().map(number).collect(),
        }
    }
}

/// Splits at the commas that are outside TOML's lists, tables and strings.
fn split(text: &str) -> Vec<String> {
    let (mut values, mut value) = (Vec::new(), String::new());
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    for letter in text.chars() {
        // Within plain text, as in O'Brien, a quote or a bracket is just a letter.
        let is_toml = depth > 0 || value.trim().is_empty();
        match (quote, letter) {
            (Some('"'), '\\') => is_escaped = !is_escaped,
            (Some(open), _) if !std::mem::take(&mut is_escaped) && letter == open => quote = None,
            (None, '"' | '\'') if is_toml => quote = Some(letter),
            (None, '[' | '{') if is_toml => depth += 1,
            (None, ']' | '}') if depth > 0 => depth -= 1,
            (None, ',') if depth == 0 => {
                values.push(std::mem::take(&mut value));
                continue;
            }
            _ => {}
        }
        value.push(letter);
    }
    values.iter().chain([&value]).map(|value| value.trim().into()).collect()
}
