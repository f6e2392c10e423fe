//! Releases and deadlines, as seconds on the run's clock.

use std::collections::BTreeSet;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::Order;
use platoon_model::text::counted;
use platoon_model::units::Time;

use super::calendar::{self, DAY_S, Date, DateOrder, Stamp};
use super::columns::{DEADLINE, Moment, RELEASE};
use super::notation::{FORMS, Notation, Written};
use super::options::OrderOptions;
use crate::remarks::{Remarks, quoted};
use crate::table::{Column, Row, Table};

const SETTING: &str =
    "say which comes first with --date-order dmy or mdy, or orders.date_order in the scenario";

/// What the whole table says about how to read each of its times.
pub(super) struct Clock {
    notation: Notation,
    order: DateOrder,
    /// The only day whose orders are wanted.
    picked: Option<i32>,
    /// The day of the earliest release and its time zone, where the releases have dates.
    start: Option<(i32, f64)>,
}

impl Clock {
    pub(super) fn new(
        table: &Table,
        options: &OrderOptions,
        remarks: &mut Remarks,
    ) -> Result<Self, InputError> {
        let picked = options.date.as_deref().map(picked_day).transpose()?;
        let notation = Notation::new(table, picked.is_some(), remarks);
        let order =
            options.date_order.map_or_else(|| date_order(table, &notation, picked.is_some(), remarks), Ok)?;
        let mut clock = Self { notation, order, picked, start: None };

        let (mut days, mut first, mut others) = (BTreeSet::new(), None, 0);
        for row in table.rows() {
            let Some((day, stamp, column)) = clock.dated_release(row) else { continue };
            days.insert(day);
            let offset_s = stamp.offset_s.unwrap_or(0.0);
            let instant = f64::from(day) * DAY_S + stamp.clock_s - offset_s;
            if picked.is_some_and(|picked| picked != day) {
                others += 1;
            } else if first.is_none_or(|(earliest, _)| instant < earliest) {
                (first, clock.start) = (Some((instant, row.text(column))), Some((day, offset_s)));
            }
        }
        if let Some((_, text)) = first {
            remarks.note(format!("times count from the midnight before the first release, {text}"));
        }
        let span = days.first().zip(days.last()).map(|(&first, &last)| {
            format!(
                "{}, from {} to {}",
                counted(days.len(), "date"),
                calendar::iso(first),
                calendar::iso(last)
            )
        });
        match (picked.map(calendar::iso), span) {
            (Some(date), span) if first.is_none() => {
                let help = span.map_or(
                    "the releases have no dates: give them some, or remove orders.date".into(),
                    |span| format!("the table has {span}"),
                );
                return Err(Fault::new(format!("no order is released on {date}")).help(help).into());
            }
            (Some(date), _) => remarks.dropped(others, "order", &format!("not released on {date}")),
            (None, Some(span)) if days.len() > 2 => {
                remarks.note(format!("the releases fall on {span}; --date or orders.date picks one"));
            }
            _ => {}
        }
        Ok(clock)
    }

    fn day(&self, date: Date) -> Option<i32> {
        if self.order == DateOrder::DayFirst { date.day_first } else { date.month_first }
    }

    fn dated_release(&self, row: Row) -> Option<(i32, Stamp, Column)> {
        let Ok(Some(Written::Stamp(stamp, column))) = self.notation.read(row, RELEASE) else { return None };
        Some((self.day(stamp.date?)?, stamp, column))
    }

    /// Whether a row is released on another day than the one that is wanted.
    pub(super) fn skips(&self, row: Row) -> bool {
        self.picked.is_some_and(|picked| self.dated_release(row).is_some_and(|(day, ..)| day != picked))
    }

    /// A row's release and deadline.
    pub(super) fn read(&self, row: Row, faults: &mut Faults) -> Option<(Time, Option<Time>)> {
        let missing = || row.fault(source(row, RELEASE), "is not a time").help(FORMS);
        let release = faults.take(self.seconds(row, RELEASE, None).and_then(|time| time.ok_or_else(missing)));
        let midnight = (release.unwrap_or(0.0) / DAY_S).floor() * DAY_S;
        let deadline = faults.take(self.seconds(row, DEADLINE, Some(midnight)));
        Some((Time(release?), deadline?.map(Time)))
    }

    /// Among dates, a time of day alone falls on the day that starts at `midnight`.
    fn seconds(&self, row: Row, moment: Moment, midnight: Option<f64>) -> Result<Option<f64>, Fault> {
        let mixed = |column, what| {
            row.fault(column, what).help("give a date with every release, or with no time at all")
        };
        let seconds = match (self.notation.read(row, moment)?, self.start) {
            (None | Some(Written::Never), _) => return Ok(None),
            (Some(Written::Seconds(seconds)), None) => seconds,
            (Some(Written::Seconds(_)), Some(_)) => {
                return Err(mixed(source(row, moment), "is in seconds, but the releases have dates"));
            }
            (Some(Written::Stamp(Stamp { date: None, clock_s, .. }, _)), None) => clock_s,
            (Some(Written::Stamp(Stamp { date: None, clock_s, .. }, column)), Some(_)) => {
                clock_s + midnight.ok_or_else(|| mixed(column, "has no date, but other releases have one"))?
            }
            (Some(Written::Stamp(Stamp { date: Some(date), clock_s, offset_s }, column)), start) => {
                let day = self.day(date).ok_or_else(|| {
                    let first = if self.order == DateOrder::DayFirst { "day" } else { "month" };
                    row.fault(column, &format!("is not a date with the {first} first")).help(SETTING)
                })?;
                let (first_day, zone_s) =
                    start.ok_or_else(|| mixed(column, "has a date, but the releases have none"))?;
                f64::from(day - first_day) * DAY_S
                    + clock_s
                    + offset_s.map_or(0.0, |offset_s| zone_s - offset_s)
            }
        };
        // A deadline may lie before the start: its order is then late.
        let least = if moment == RELEASE { 0.0 } else { -Order::MAX_TIME_S };
        match (least..=Order::MAX_TIME_S).contains(&seconds) {
            true => Ok(Some(seconds + 0.0)),
            false => Err(row
                .fault(source(row, moment), "is out of range")
                .help(format!("give a time from 0 to {:e} s", Order::MAX_TIME_S))),
        }
    }
}

/// The column to name in a fault.
fn source(row: Row, moment: Moment) -> Column {
    if row.has(moment.time) { moment.time } else { moment.date }
}

fn picked_day(text: &str) -> Result<i32, Fault> {
    let date = calendar::compact_stamp(text).or_else(|| calendar::stamp(text)).and_then(|stamp| stamp.date);
    let plain =
        date.filter(|date| date.day_first.zip(date.month_first).is_none_or(|(a, b)| a == b || date.dotted));
    plain.and_then(|date| date.day_first.or(date.month_first)).ok_or_else(|| {
        Fault::new(format!("the date to pick, {}, is not clear", quoted(text)))
            .help("give --date or orders.date as year, month and day, such as 2026-04-03")
    })
}

/// The order that the table's own dates show.
fn date_order(
    table: &Table,
    notation: &Notation,
    picks: bool,
    remarks: &mut Remarks,
) -> Result<DateOrder, Fault> {
    let (mut doubtful, mut only, mut matters) = (None, None, picks);
    for (row, moment) in table.rows().flat_map(|row| [(row, RELEASE), (row, DEADLINE)]) {
        let Ok(Some(Written::Stamp(Stamp { date: Some(date), .. }, column))) = notation.read(row, moment)
        else {
            continue;
        };
        // One date in a column of its own moves no time, whichever day it is.
        matters |= column == moment.time || *only.get_or_insert(date) != date;
        let (order, first) = match (date.day_first, date.month_first) {
            (Some(a), Some(b)) if a == b => continue,
            (Some(_), Some(_)) => {
                doubtful = doubtful.or(Some((row, column, date.dotted)));
                continue;
            }
            (Some(_), None) => (DateOrder::DayFirst, "day"),
            _ => (DateOrder::MonthFirst, "month"),
        };
        remarks.note(format!("dates have the {first} first, as line {} shows", row.line()));
        return Ok(order);
    }
    match doubtful.filter(|_| matters) {
        Some((row, column, false)) => {
            Err(row.fault(column, "is ambiguous: the day or the month may come first").help(SETTING))
        }
        Some(_) => {
            remarks.note(
                "dates with points are read with the day first; --date-order mdy reads them the other way",
            );
            Ok(DateOrder::DayFirst)
        }
        None => Ok(DateOrder::DayFirst),
    }
}
