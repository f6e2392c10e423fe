//! Releases and deadlines, as seconds on the run's clock.

use platoon_common::Order;
use platoon_common::input::{Fault, Faults};
use platoon_common::units::Time;

use super::calendar::{self, DAY_S, Date, DateOrder, Stamp};
use crate::remarks::Remarks;
use crate::table::{Column, Row, Table};

pub(super) const RELEASE: Column = Column(&["release_s", "release", "release_time"]);
pub(super) const DEADLINE: Column = Column(&["deadline_s", "deadline", "deadline_time"]);

const FORMS: &str =
    "give seconds, a time such as 8:15 or 08:15:00, or a date and time such as 2026-04-03 08:15";
const SETTING: &str =
    "say which comes first with --date-order dmy or mdy, or orders.date_order in the scenario";

/// What the whole table says about how to read each of its times.
pub(super) struct Clock {
    order: DateOrder,
    /// The day of the earliest release and its time zone, where the releases have dates.
    start: Option<(i32, f64)>,
}

fn stamp(row: Row, column: Column) -> Option<Stamp> {
    row.value(column).filter(|text| !text.bytes().all(|byte| byte.is_ascii_digit())).and_then(calendar::stamp)
}

impl Clock {
    pub(super) fn new(
        table: &Table,
        given: Option<DateOrder>,
        faults: &mut Faults,
        remarks: &mut Remarks,
    ) -> Self {
        let order = given.or_else(|| faults.take(date_order(table, remarks))).unwrap_or(DateOrder::DayFirst);
        let mut clock = Self { order, start: None };
        let releases = table.rows().filter_map(|row| {
            let stamp = stamp(row, RELEASE)?;
            let (day, offset_s) = (clock.day(stamp.date?)?, stamp.offset_s.unwrap_or(0.0));
            Some((f64::from(day) * DAY_S + stamp.clock_s - offset_s, day, offset_s, row))
        });
        if let Some((_, day, offset_s, row)) = releases.min_by(|a, b| a.0.total_cmp(&b.0)) {
            remarks.note(format!(
                "times count from the midnight before the first release, {}",
                row.text(RELEASE)
            ));
            clock.start = Some((day, offset_s));
        }
        clock
    }

    fn day(&self, date: Date) -> Option<i32> {
        if self.order == DateOrder::DayFirst { date.day_first } else { date.month_first }
    }

    /// A row's release and deadline.
    pub(super) fn read(&self, row: Row, faults: &mut Faults) -> Option<(Time, Option<Time>)> {
        let release = self.seconds(row, RELEASE, None);
        let release = faults.take(
            release.and_then(|time| time.ok_or_else(|| row.fault(RELEASE, "is not a time").help(FORMS))),
        );
        let midnight = (release.unwrap_or(0.0) / DAY_S).floor() * DAY_S;
        let deadline = faults.take(self.seconds(row, DEADLINE, Some(midnight)));
        Some((Time(release?), deadline?.map(Time)))
    }

    /// Among dates, a time of day alone falls on the day that starts at `midnight`.
    fn seconds(&self, row: Row, column: Column, midnight: Option<f64>) -> Result<Option<f64>, Fault> {
        let Some(text) = row.value(column) else { return Ok(None) };
        let mixed =
            |what| row.fault(column, what).help("give a date with every release, or with no time at all");
        let seconds = match (stamp(row, column), self.start) {
            (Some(Stamp { date: None, clock_s, .. }), None) => clock_s,
            (Some(Stamp { date: None, clock_s, .. }), Some(_)) => {
                clock_s + midnight.ok_or_else(|| mixed("has no date, but other releases have one"))?
            }
            (Some(Stamp { date: Some(date), clock_s, offset_s }), start) => {
                let day = self.day(date).ok_or_else(|| {
                    let first = if self.order == DateOrder::DayFirst { "day" } else { "month" };
                    row.fault(column, &format!("is not a date with the {first} first")).help(SETTING)
                })?;
                let (first_day, zone_s) =
                    start.ok_or_else(|| mixed("has a date, but the releases have none"))?;
                f64::from(day - first_day) * DAY_S
                    + clock_s
                    + offset_s.map_or(0.0, |offset_s| zone_s - offset_s)
            }
            (None, start) => {
                let numeric = text.matches(['.', ',']).count() == 1
                    && !text.contains(|letter: char| letter == ':' || letter.is_alphabetic());
                let seconds = row.number(column).map_err(|fault| {
                    if numeric { fault } else { row.fault(column, "is not a time").help(FORMS) }
                })?;
                if start.is_some() {
                    return Err(mixed("is in seconds, but the releases have dates"));
                }
                seconds.unwrap_or_default()
            }
        };
        // A deadline may lie before the start: its order is then late.
        let least = if column == RELEASE { 0.0 } else { -Order::MAX_TIME_S };
        match (least..=Order::MAX_TIME_S).contains(&seconds) {
            true => Ok(Some(seconds + 0.0)),
            false => Err(row
                .fault(column, "is out of range")
                .help(format!("give a time from 0 to {:e} s", Order::MAX_TIME_S))),
        }
    }
}

/// The order that the table's own dates show.
fn date_order(table: &Table, remarks: &mut Remarks) -> Result<DateOrder, Fault> {
    let mut doubtful = None;
    for (row, column) in table.rows().flat_map(|row| [(row, RELEASE), (row, DEADLINE)]) {
        let Some(date) = stamp(row, column).and_then(|stamp| stamp.date) else { continue };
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
    match doubtful {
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
