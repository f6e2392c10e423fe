//! How one table writes its times: as seconds, on the clock or with dates, in one column or in two.

use platoon_input::Fault;

use super::calendar::{self, DAY_S, Stamp};
use super::columns::{DATE, DEADLINE, Moment, RELEASE};
use crate::remarks::{Remarks, quoted};
use crate::table::{Column, Row, Table};

pub(super) const FORMS: &str =
    "give seconds, a time such as 8:15 or 08:15:00, or a date and time such as 2026-04-03 08:15";

const NEVER: [&str; 3] = ["never", "inf", "infinity"];
/// Unix times since 2001, in seconds.
const UNIX_S: std::ops::Range<f64> = 1e9..1e10;
/// Unix times from 1973 to beyond the year 9999, in milliseconds.
const UNIX_MS: std::ops::Range<f64> = 1e11..1e15;

/// A time as a row gives it.
#[derive(Clone, Copy)]
pub(super) enum Written {
    Seconds(f64),
    /// With the column that its date is from.
    Stamp(Stamp, Column),
    /// What stands for no time, such as 9999-12-31.
    Never,
}

pub(super) struct Notation {
    /// Whether `0815` is a time of day.
    compact_clock: bool,
    /// Whether Unix times in seconds count as dates. Otherwise they stay on the run's clock as they are.
    dated_unix: bool,
    /// The columns whose dates go with the times beside them.
    dates: Vec<Column>,
}

impl Notation {
    pub(super) fn new(table: &Table, needs_dates: bool, remarks: &mut Remarks) -> Self {
        let compact_clock = has_compact_clock(table, remarks);
        let mut notation = Self { compact_clock, dated_unix: needs_dates, dates: Vec::new() };
        for column in
            [RELEASE.date, DATE, DEADLINE.date].into_iter().filter(|&column| table.is_filled(column))
        {
            if notation.gives_dates(table, column, remarks) {
                notation.dates.push(column);
            }
        }
        notation.remark(table, remarks);
        notation
    }

    /// Whether a column holds dates that the times beside it leave out.
    fn gives_dates(&self, table: &Table, column: Column, remarks: &mut Remarks) -> bool {
        let time = if column == DEADLINE.date { DEADLINE.time } else { RELEASE.time };
        let mut texts = table.rows().filter_map(|row| row.value(column));
        let first = texts.next();
        let varies = texts.any(|text| Some(text) != first);
        let times = || table.rows().filter_map(|row| self.cell(row, time).ok().flatten());
        let title = quoted(table.title(column));
        if !table.rows().any(|row| date_in(row, column).is_some()) {
            if varies && times().any(|time| !matches!(time, Written::Stamp(Stamp { date: Some(_), .. }, _))) {
                remarks
                    .warn(format!("the column {title} is ignored, as it holds no dates such as 2026-04-03"));
            }
            return false;
        }
        let runs_on =
            varies && times().any(|time| matches!(time, Written::Seconds(seconds) if seconds >= DAY_S));
        if runs_on {
            remarks.warn(format!(
                "the dates in {title} are ignored, as the seconds beside them go on past one day"
            ));
        }
        !runs_on
    }

    fn remark(&self, table: &Table, remarks: &mut Remarks) {
        let date = |row: Row, column| match self.cell(row, column) {
            Ok(Some(Written::Stamp(stamp, _))) => stamp.date.map(|date| [date.day_first, date.month_first]),
            _ => None,
        };
        let pairs = [
            [RELEASE.time, RELEASE.date],
            [RELEASE.time, DATE],
            [RELEASE.date, DATE],
            [DEADLINE.time, DEADLINE.date],
        ];
        for [read, other] in
            pairs.into_iter().filter(|[read, other]| table.has(*read) && self.dates.contains(other))
        {
            let differ = |&row: &Row| {
                date(row, read).zip(date(row, other)).is_some_and(|(a, b)| a[0] != b[0] && a[1] != b[1])
            };
            if let Some(row) = table.rows().find(differ) {
                let [read, other] = [read, other].map(|column| quoted(table.title(column)));
                remarks.warn(format!(
                    "the date in {read} is read, but {other} has another, first on line {}",
                    row.line()
                ));
            }
        }
        let first = table.rows().next().and_then(|row| row.number(RELEASE.time).ok().flatten());
        if first.is_some_and(|number| {
            UNIX_MS.contains(&number) && calendar::compact_stamp(&number.to_string()).is_none()
        }) {
            remarks.note("times are read as Unix time in milliseconds, in UTC");
        }
    }

    /// A row's release or deadline, with the date from beside it if it has none.
    pub(super) fn read(&self, row: Row, moment: Moment) -> Result<Option<Written>, Fault> {
        let stamp = match self.cell(row, moment.time)? {
            Some(Written::Stamp(stamp @ Stamp { date: None, .. }, _)) => stamp,
            Some(Written::Seconds(clock_s)) => Stamp { date: None, clock_s, offset_s: None },
            None if moment == DEADLINE || !row.has(moment.time) => return self.date_alone(row, moment),
            other => return Ok(other),
        };
        // A deadline with no date of its own falls on its release's day, unless that was ordered earlier.
        let shares_date = moment == RELEASE
            || !matches!(
                self.cell(row, RELEASE.time),
                Ok(Some(Written::Stamp(Stamp { date: Some(_), .. }, _)))
            );
        let is_seconds = || matches!(self.cell(row, moment.time), Ok(Some(Written::Seconds(_))));
        let beside = [
            Some(moment.date),
            shares_date.then_some(DATE),
            (shares_date && is_seconds()).then_some(RELEASE.date),
        ];
        let is_given = |column: &Column| self.dates.contains(column) && row.value(*column).is_some();
        let Some(column) = beside.into_iter().flatten().find(is_given) else {
            return self.cell(row, moment.time);
        };
        match date_in(row, column) {
            Some(date) if date.is_never() => Ok(Some(Written::Never)),
            Some(date) => Ok(Some(Written::Stamp(Stamp { date: Some(date), ..stamp }, column))),
            None => Err(row.fault(column, "is not a date").help("give a date such as 2026-04-03")),
        }
    }

    /// What is due on a date is due at its end.
    fn date_alone(&self, row: Row, moment: Moment) -> Result<Option<Written>, Fault> {
        Ok(match self.cell(row, moment.date)? {
            Some(Written::Stamp(stamp, column)) if moment == DEADLINE && stamp.clock_s == 0.0 => {
                Some(Written::Stamp(Stamp { clock_s: DAY_S, ..stamp }, column))
            }
            other => other,
        })
    }

    fn cell(&self, row: Row, column: Column) -> Result<Option<Written>, Fault> {
        let Some(text) = row.value(column) else { return Ok(None) };
        let stamp = match text.bytes().all(|byte| byte.is_ascii_digit()) {
            false if NEVER.iter().any(|word| text.eq_ignore_ascii_case(word)) => {
                return Ok(Some(Written::Never));
            }
            false => calendar::stamp(text),
            true if text.len() > 8 || !column.name().ends_with("_s") => calendar::compact_stamp(text),
            true => calendar::compact_clock(text).filter(|_| self.compact_clock),
        };
        let is_date_column = !column.name().ends_with("_s");
        let stamp = match stamp.or_else(|| is_date_column.then(|| calendar::serial_stamp(text)).flatten()) {
            Some(stamp) => stamp,
            None => {
                let numeric = text.matches(['.', ',']).count() == 1
                    && !text.contains(|letter: char| letter == ':' || letter.is_alphabetic());
                let not_a_time =
                    |fault| if numeric { fault } else { row.fault(column, "is not a time").help(FORMS) };
                let Some(quantity) = row.quantity(column).map_err(not_a_time)? else { return Ok(None) };
                match quantity.scaled() {
                    _ if UNIX_MS.contains(&quantity.value) => calendar::unix(quantity.value / 1000.0),
                    seconds if self.dated_unix && UNIX_S.contains(&seconds) => calendar::unix(seconds),
                    seconds => return Ok(Some(Written::Seconds(seconds))),
                }
            }
        };
        Ok(Some(if stamp.date.is_some_and(|date| date.is_never()) {
            Written::Never
        } else {
            Written::Stamp(stamp, column)
        }))
    }
}

fn date_in(row: Row, column: Column) -> Option<calendar::Date> {
    let text = row.value(column)?;
    calendar::compact_stamp(text)
        .or_else(|| calendar::stamp(text))
        .or_else(|| calendar::serial_stamp(text))?
        .date
}

/// Whether the times are written as `0815`. A header that names a unit settles it. Otherwise only a
/// leading zero tells them from seconds.
fn has_compact_clock(table: &Table, remarks: &mut Remarks) -> bool {
    let columns = [RELEASE.time, DEADLINE.time];
    let texts = || table.rows().flat_map(|row| columns.map(|column| row.value(column))).flatten();
    let Some(first) = texts().next().filter(|_| table.unit(RELEASE.time).is_none()) else { return false };
    let is_dotted = |text: &str| {
        let parts = text.split_once('.').filter(|(hours, minutes)| hours.len() <= 2 && minutes.len() == 2);
        parts.is_some_and(|(hours, minutes)| calendar::compact_clock(&format!("{hours}{minutes}")).is_some())
    };
    let on_the_clock = texts().all(|text| calendar::compact_clock(text).is_some());
    let padded = || texts().find(|text| text.starts_with('0'));
    if let Some(text) = on_the_clock.then(padded).flatten() {
        remarks.warn(format!(
            "times such as {text} are read as hours and minutes; if they are seconds, call the column release_s"
        ));
        return true;
    }
    if on_the_clock && crate::table::squashed(table.title(RELEASE.time)).contains("hhmm") {
        return true;
    }
    if on_the_clock || texts().all(is_dotted) {
        remarks.warn(format!(
            "times such as {first} are read as seconds; if they are times of day, write them as 8:15, \
             and if not, call the column release_s"
        ));
    }
    false
}
