//! Reads a file of meetings, and finds all that is wrong with it.

use std::collections::BTreeSet;
use std::path::Path;

use platoon_input::{self as input, Fault, Faults, InputError};
use platoon_model::text::printable;
use platoon_model::{Meeting, Network};
use serde_json::{Map, Value};

/// The most warnings about one file.
const MAX_WARNINGS: usize = 20;

#[derive(Clone, Copy)]
enum FieldType {
    Id,
    Ids,
    Number,
    Count,
    Pods,
}

/// A field's name, its kind, and whether it must be there.
type Field = (&'static str, FieldType, bool);

const MEETING: &[Field] = &[
    ("id", FieldType::Id, false),
    ("origin", FieldType::Id, true),
    ("pods", FieldType::Pods, true),
    ("max_platoon_size", FieldType::Count, false),
    ("follower_cost", FieldType::Number, false),
];

const POD: &[Field] = &[
    ("id", FieldType::Id, true),
    ("provider", FieldType::Id, false),
    ("destination", FieldType::Id, true),
    ("max_speed_kmh", FieldType::Number, false),
    ("min_speed_kmh", FieldType::Number, false),
    ("max_length_m", FieldType::Number, false),
    ("max_time_s", FieldType::Number, false),
    ("max_detour", FieldType::Number, false),
    ("max_cost", FieldType::Number, false),
    ("avoid", FieldType::Ids, false),
];

impl FieldType {
    /// What to give, unless `value` is of this kind.
    fn wanted(self, value: &Value) -> Option<&'static str> {
        let is_id = |value: &Value| value.is_string() || value.is_number();
        let (fits, wanted) = match self {
            Self::Id => (is_id(value), "give text or a number"),
            Self::Ids => {
                (value.as_array().is_some_and(|ids| ids.iter().all(is_id)), r#"give a list, such as ["A"]"#)
            }
            Self::Number => (value.is_number(), "give a number, with no quotes"),
            Self::Count => (value.is_u64(), "give a whole number, 1 or more"),
            Self::Pods => (value.is_array(), "give a list of pods"),
        };
        (!fits).then_some(wanted)
    }
}

struct Reader<'a> {
    path: &'a Path,
    /// The line on which the current meeting begins.
    line: usize,
    faults: Faults,
    unknown: BTreeSet<String>,
    warnings: &'a mut Vec<String>,
}

/// The meetings in a file: JSON objects one after another, or a list of them.
pub(super) fn read(
    path: &Path,
    network: &Network,
    warnings: &mut Vec<String>,
) -> Result<Vec<Meeting>, InputError> {
    let bytes = input::read_bytes(path)?;
    let text = input::decode(&bytes);
    warnings.extend(input::encoding_note(&bytes).map(|note| format!("{}: {note}", path.display())));
    let mut reader = Reader { path, line: 1, faults: Faults::default(), unknown: BTreeSet::new(), warnings };
    let mut meetings = Vec::new();
    let mut at = 0;
    // Files that were joined end to end have a byte-order mark at each seam.
    while let Some(blank) = text[at..].find(|c: char| !c.is_whitespace() && c != '\u{feff}') {
        reader.line += text[at..at + blank].matches('\n').count();
        at += blank;
        let mut values = serde_json::Deserializer::from_str(&text[at..]).into_iter();
        let length = match values.next() {
            Some(Ok(Value::Array(list))) => {
                meetings.extend(list.into_iter().filter_map(|value| reader.meeting(value, network)));
                values.byte_offset()
            }
            Some(Ok(value)) => {
                meetings.extend(reader.meeting(value, network));
                values.byte_offset()
            }
            Some(Err(error)) => reader.skip_broken(&text[at..], error),
            None => break,
        };
        reader.line += text[at..at + length].matches('\n').count();
        at += length;
    }
    if meetings.is_empty() && reader.faults.is_empty() {
        reader.faults.push(Fault::new("there is no meeting in it").help("`platoon solve --help` shows one"));
    }
    reader.faults.finish().map(|()| meetings).map_err(|error| error.in_file(path))
}

impl Reader<'_> {
    /// Notes a fault of syntax, and gives the length of `text` up to the next line with a meeting.
    fn skip_broken(&mut self, text: &str, error: serde_json::Error) -> usize {
        let begins_meeting = |line: &&str| line.starts_with('{') && line.contains("\"origin\"");
        let mut lines = text.split_inclusive('\n');
        let first = lines.next().map_or(0, str::len);
        let length = first + lines.take_while(|line| !begins_meeting(line)).map(str::len).sum::<usize>();
        // A line that stops short must not take the blame to the next.
        let error = serde_json::from_str::<Value>(text[..length].trim_end()).err().unwrap_or(error);
        let line = self.line + error.line().saturating_sub(1);
        self.faults.push(Fault::from(error).at_line(line).help("give one JSON meeting, or one on each line"));
        length
    }

    fn meeting(&mut self, mut value: Value, network: &Network) -> Option<Meeting> {
        let mut faults = self.object(&mut value, MEETING, "the meeting");
        let pods = value.get_mut("pods").and_then(Value::as_array_mut);
        for (pod, number) in pods.into_iter().flatten().zip(1..) {
            let name = match pod.get("id") {
                Some(Value::String(id)) => format!("pod {id:?}"),
                _ => format!("pod number {number}"),
            };
            faults.extend(self.object(pod, POD, &name));
        }
        let mut meeting = None;
        if faults.is_empty() {
            match serde_json::from_value::<Meeting>(value) {
                Ok(read) => faults = meeting.insert(read).faults(network),
                Err(error) => faults.push(error.into()),
            }
        }
        self.faults.extend(faults.into_iter().map(|fault| fault.at_line(self.line)));
        meeting
    }

    /// Checks the fields of what `name` names, after undoing what table exports do to them.
    fn object(&mut self, value: &mut Value, fields: &[Field], name: &str) -> Vec<Fault> {
        let Some(object) = value.as_object_mut() else {
            return vec![
                Fault::new(format!("{name} is not a JSON object")).help("write its fields within { }"),
            ];
        };
        object.retain(|_, value| !value.is_null());
        self.warn_of_unknown(object, fields, name);
        let mut faults = Vec::new();
        for &(field, kind, required) in fields {
            match object.get_mut(field) {
                Some(value) => {
                    if let (FieldType::Count, Some(count)) =
                        (kind, value.as_f64().filter(|&n| n >= 0.0 && n.fract() == 0.0))
                    {
                        *value = (count as u64).into();
                    }
                    faults.extend(kind.wanted(value).map(|wanted| {
                        let shown: String = value.to_string().chars().take(40).collect();
                        Fault::new(format!("{name} has {field} {}", printable(&shown))).help(wanted)
                    }));
                }
                None if required => faults.push(Fault::new(format!("{name} has no {field}"))),
                None => {}
            }
        }
        faults
    }

    /// A misspelt limit would otherwise be no limit, and nobody would know.
    fn warn_of_unknown(&mut self, object: &Map<String, Value>, fields: &[Field], name: &str) {
        for key in object.keys().filter(|key| fields.iter().all(|field| field.0 != *key)) {
            if self.warnings.len() < MAX_WARNINGS && self.unknown.insert(key.clone()) {
                let mut warning =
                    Fault::new(format!("{name} has the unknown field {key:?}, which is ignored"));
                if let Some(known) = input::closest(key, fields.iter().map(|field| field.0)) {
                    warning = warning.help(format!("did you mean {known}?"));
                }
                self.warnings.push(warning.at_line(self.line).in_file(self.path).to_string());
            }
        }
    }
}
