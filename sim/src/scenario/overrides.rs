//! `--set key=value`: changes to a scenario before it is read, so that they are checked like the rest.

use platoon_input::{Fault, Faults, InputError, Settings};
use toml::{Table, Value};

use super::read::{GENERATED_ORDERS, OTHER_PROVIDERS};

/// No key of a scenario has nearly as many parts.
const MAX_KEY_PARTS: usize = 16;

/// Applies `overrides`, but for those of providers where none is listed or others are allowed. It gives these back, for
/// when the orders have shown who the providers are.
pub(super) fn apply_or_defer(
    settings: &mut Settings,
    overrides: &[String],
) -> Result<Vec<String>, InputError> {
    let is_for_a_provider = |text: &String| {
        split(text).is_some_and(|(key, _)| (2..=MAX_KEY_PARTS).contains(&key.len()) && key[0] == "providers")
    };
    let (for_providers, others): (Vec<_>, Vec<_>) = overrides.iter().cloned().partition(is_for_a_provider);
    apply(settings, &others)?;
    let lists_none =
        settings.table.get("providers").is_none_or(|listed| listed.as_array().is_some_and(Vec::is_empty));
    if lists_none || settings.table.contains_key(OTHER_PROVIDERS) {
        return Ok(for_providers);
    }
    apply(settings, &for_providers).map(|()| Vec::new())
}

pub(super) fn apply(settings: &mut Settings, overrides: &[String]) -> Result<(), InputError> {
    let mut faults = Faults::default();
    for text in overrides {
        let applied = apply_one(settings, text).map_err(|cause| {
            let shown =
                text.char_indices().nth(200).map_or(text.clone(), |(end, _)| format!("{}...", &text[..end]));
            Fault::new(format!("--set {shown}: {cause}"))
                .help("write it like seed=2, waiting.policy=fixed or providers.A.max_wait_s=30")
        });
        faults.take(applied);
    }
    faults.finish()
}

fn apply_one(settings: &mut Settings, text: &str) -> Result<(), String> {
    let (key, value) = split(text).ok_or("it is not key=value")?;
    if key.len() > MAX_KEY_PARTS {
        return Err(format!("the key has {} parts; the limit is {MAX_KEY_PARTS}", key.len()));
    }
    let key: Vec<&str> = key.iter().map(String::as_str).collect();
    // Orders come from a file or from the generator, and the command line has the last word.
    let displaced: &[&str] = match key[..] {
        ["orders", "file"] => &GENERATED_ORDERS,
        ["orders", "count"] => &["file", "date"],
        _ => &[],
    };
    if let Some(Value::Table(orders)) = settings.table.get_mut("orders") {
        orders.retain(|key, _| !displaced.contains(&key));
    }

    let mut root = Value::Table(std::mem::take(&mut settings.table));
    let mut changed = Vec::new();
    let result = set(&mut root, &key, &value, Vec::new(), &mut changed);
    if let Value::Table(table) = root {
        settings.table = table;
    }
    changed.iter().for_each(|path| settings.forget_line(path));
    result
}

/// The parts of the key, which may stand in double quotes, and the value: TOML, or else plain text.
pub(super) fn split(text: &str) -> Option<(Vec<String>, Value)> {
    let (mut parts, mut quoted) = (vec![String::new()], false);
    for (offset, letter) in text.char_indices() {
        match letter {
            '"' => quoted = !quoted,
            '.' if !quoted => parts.push(String::new()),
            '=' if !quoted => {
                let value = text[offset + 1..].trim();
                let parts = parts.iter().map(|part| part.trim().to_owned()).collect();
                return Some((parts, value.parse().unwrap_or_else(|_| value.into())));
            }
            _ => parts.last_mut()?.push(letter),
        }
    }
    None
}

/// In a list, a part of the key picks entries by `name`, by position, or all of them by `*`.
fn set(
    target: &mut Value,
    key: &[&str],
    value: &Value,
    path: Vec<String>,
    changed: &mut Vec<String>,
) -> Result<(), String> {
    let Some((&part, rest)) = key.split_first() else {
        *target = value.clone();
        changed.push(path.join("."));
        return Ok(());
    };
    let below = |part: String| [path.clone(), vec![part]].concat();
    match target {
        Value::Table(table) => {
            // A fleet that is given its depots has no others.
            if key == ["depots"] && table.contains_key("pods") {
                table.remove("random_depots");
            }
            let entry = table.entry(part).or_insert_with(|| Table::new().into());
            set(entry, rest, value, below(part.into()), changed)
        }
        Value::Array(items) => {
            let is_named = |item: &Value| {
                item.get("name")
                    .is_some_and(|name| name.as_str().map_or(name.to_string() == part, |name| name == part))
            };
            let picked = match items
                .iter()
                .position(is_named)
                .or(part.parse().ok().filter(|&index| index < items.len()))
            {
                Some(index) => index..index + 1,
                None if part == "*" => 0..items.len(),
                None => return Err(format!("`{}` has no entry {part:?}", path.join("."))),
            };
            picked
                .into_iter()
                .try_for_each(|index| set(&mut items[index], rest, value, below(index.to_string()), changed))
        }
        Value::String(_) | Value::Integer(_) | Value::Float(_) | Value::Boolean(_) | Value::Datetime(_) => {
            Err(format!("`{}` has no keys of its own", path.join(".")))
        }
    }
}
