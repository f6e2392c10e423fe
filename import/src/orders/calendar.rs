//! The text of a time of day, or of a date with one.

use std::str::FromStr;

use crate::table::narrowed;

pub(super) const DAY_S: f64 = 86_400.0;

/// The years 2000 to 2050 as a spreadsheet counts days, and its number for the start of 1970.
pub(super) const SERIAL_DAYS: std::ops::Range<f64> = 36_526.0..55_000.0;
const SERIAL_1970: f64 = 25_569.0;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Which comes first in a date such as `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `dmy`: it is 3 April.
    DayFirst,
    /// `mdy`: it is 4 March.
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(format!("{text:?} is not a date order: use dmy or mdy")),
        }
    }
}

/// A date as a number of days, under each order in which it exists.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Date {
    pub(super) day_first: Option<i32>,
    pub(super) month_first: Option<i32>,
    /// Dates with points are written day first everywhere.
    pub(super) dotted: bool,
}

impl Date {
    /// Whether it is what a database writes for no date, such as 9999-12-31 or 1900-01-01.
    pub(super) fn is_never(self) -> bool {
        let day = self.day_first.or(self.month_first);
        day < day_number(1901, 1, 1) || day >= day_number(2999, 1, 1)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub(super) date: Option<Date>,
    /// Seconds from midnight.
    pub(super) clock_s: f64,
    /// How far its time zone is ahead of UTC.
    pub(super) offset_s: Option<f64>,
}

/// The days since the start of the Gregorian calendar's year 1, if there is such a date.
fn day_number(year: i32, month: i32, day: i32) -> Option<i32> {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i32::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = usize::try_from(month - 1).ok()?;
    let years = year - 1;
    (1..=*lengths.get(month)?).contains(&day).then(|| {
        365 * years + years / 4 - years / 100 + years / 400 + lengths[..month].iter().sum::<i32>() + day
    })
}

/// A day's number as `2026-04-03`.
pub(super) fn iso(day: i32) -> String {
    let has_begun = |year, month| day_number(year, month, 1).is_some_and(|first| first <= day);
    let year = (0..=day / 365 + 1).rev().find(|&year| has_begun(year, 1)).unwrap_or(0);
    let month = (1..=12).rev().find(|&month| has_begun(year, month)).unwrap_or(1);
    format!("{year:04}-{month:02}-{:02}", day + 1 - day_number(year, month, 1).unwrap_or(day))
}

/// The moment that many seconds after the start of 1970, in UTC.
pub(super) fn unix(seconds: f64) -> Stamp {
    let day = day_number(1970, 1, 1).map(|epoch| epoch.saturating_add((seconds / DAY_S) as i32));
    let date = Date { day_first: day, month_first: day, dotted: false };
    let clock_s = platoon_model::units::rounded(seconds % DAY_S, 3);
    Stamp { date: Some(date), clock_s, offset_s: Some(0.0) }
}

/// What a spreadsheet shows for a date in a cell that has lost its format, such as `46115` or `46115.34375`.
pub(super) fn serial_stamp(text: &str) -> Option<Stamp> {
    let days: f64 = text.replace(',', ".").parse().ok().filter(|days| SERIAL_DAYS.contains(days))?;
    Some(Stamp { offset_s: None, ..unix(((days - SERIAL_1970) * DAY_S).round()) })
}

fn digits(text: &str, most: usize) -> Option<i32> {
    text.parse().ok().filter(|_| text.len() <= most && text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn date(text: &str) -> Option<Date> {
    let mut parts: Vec<_> = text.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    if parts.len() == 4
        && ["mon", "tue", "wed", "thu", "fri", "sat", "sun"].iter().any(|day| parts[0].starts_with(day))
    {
        parts.remove(0);
    }
    let [first, second, third] = parts[..] else { return None };
    let named = |part: &str| {
        MONTHS.iter().zip(1..).find(|(name, _)| part.len() > 2 && name.starts_with(part)).map(|found| found.1)
    };
    let day = |part: &str| digits(part.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']), 2);
    let year = |part: &str| match part.len() {
        2 => digits(part, 2).map(|year| 2000 + year),
        4 => digits(part, 4),
        _ => None,
    };
    let [day_first, month_first] = match (named(first), named(second)) {
        (None, month) if first.len() == 4 && digits(first, 4).is_some() => {
            [day_number(year(first)?, month.or(digits(second, 2))?, day(third)?); 2]
        }
        (Some(month), _) => [day_number(year(third)?, month, day(second)?); 2],
        (None, Some(month)) => [day_number(year(third)?, month, day(first)?); 2],
        (None, None) => {
            let (year, first, second) = (year(third)?, digits(first, 2)?, digits(second, 2)?);
            [day_number(year, second, first), day_number(year, first, second)]
        }
    };
    day_first.or(month_first).map(|_| Date { day_first, month_first, dotted: text.contains('.') })
}

/// `8:15`, `08:15:00.5` or `8:15 pm`. The hours may pass 24.
fn clock(text: &str) -> Option<f64> {
    let text = text.replace(".m.", "m");
    let half_day =
        [("am", 0), ("pm", 12)].into_iter().find_map(|(mark, hours)| Some((text.strip_suffix(mark)?, hours)));
    let mut parts = half_day.map_or(text.as_str(), |(rest, _)| rest).trim().splitn(3, ':');
    let hours = digits(parts.next()?, 6)?;
    let hours = half_day.map_or(Some(hours), |(_, half)| (hours <= 12).then_some(hours % 12 + half))?;
    let minutes = parts.next().filter(|minutes| minutes.len() == 2).and_then(|minutes| digits(minutes, 2))?;
    let seconds: f64 = parts.next().map_or(Some(0.0), |seconds| seconds.replace(',', ".").parse().ok())?;
    let sound = minutes < 60 && (0.0..60.0).contains(&seconds);
    // Rounding the sum gives the very number that the same time in seconds would be read as.
    sound.then(|| {
        platoon_model::units::rounded(f64::from(hours) * 3600.0 + f64::from(minutes * 60) + seconds, 6)
    })
}

/// Splits `Z` or `+01:00` off the end of a time of day.
fn zone(text: &str) -> Option<(&str, Option<f64>)> {
    if let Some(rest) = ["z", "utc", "gmt"].iter().find_map(|name| text.strip_suffix(name)) {
        return Some((rest.trim_end(), Some(0.0)));
    }
    let Some(at) = text.find(['+', '-']) else { return Some((text, None)) };
    let figures = format!("{:0<4}", text[at + 1..].replace(':', ""));
    let figures = digits(&figures, 4).filter(|figures| *figures <= 1400)?;
    let sign = if text[at..].starts_with('-') { -60 } else { 60 };
    Some((text[..at].trim_end(), Some(f64::from(sign * (figures / 100 * 60 + figures % 100)))))
}

/// `815`, `0815` or `081500`.
pub(super) fn compact_clock(text: &str) -> Option<Stamp> {
    let number = digits(text, 6).filter(|_| text.len() > 2)?;
    let number = if text.len() > 4 { number } else { number * 100 };
    let [hours, minutes, seconds] = [number / 10_000, number / 100 % 100, number % 100];
    let clock_s = f64::from(hours * 3600 + minutes * 60 + seconds);
    let is_time = clock_s <= DAY_S && minutes < 60 && seconds < 60;
    is_time.then_some(Stamp { date: None, clock_s, offset_s: None })
}

/// `20260403`, `202604030815` or `20260403081500`.
pub(super) fn compact_stamp(text: &str) -> Option<Stamp> {
    let (day, time) = text.split_at_checked(8).filter(|_| matches!(text.len(), 8 | 12 | 14))?;
    let day = digits(day, 8).filter(|day| matches!(day / 10_000, 2000..2100 | 9999))?;
    let day = Some(day_number(day / 10_000, day / 100 % 100, day % 100)?);
    let clock_s = if time.is_empty() { 0.0 } else { compact_clock(time)?.clock_s };
    let date = Date { day_first: day, month_first: day, dotted: false };
    Some(Stamp { date: Some(date), clock_s, offset_s: None })
}

/// `8am`, `8.15 pm`, `8.15 uhr` or `8h15`, after a date or not, as it is written with a colon.
fn with_colon(text: &str) -> Option<String> {
    let text = text.replace(".m.", "m");
    let marked =
        ["am", "pm", "uhr"].into_iter().find_map(|mark| Some((text.strip_suffix(mark)?.trim_end(), mark)));
    let (rest, mark) = marked.unwrap_or((&text, ""));
    let (date, time) = rest.split_at(rest.rfind(' ').map_or(0, |space| space + 1));
    let time = match time.split_once(if mark.is_empty() { 'h' } else { '.' }) {
        _ if time.contains(':') => time.to_owned(),
        Some((hours, minutes)) => {
            format!("{}:{minutes}", digits(hours, 2).filter(|_| digits(minutes, 2).is_some())?)
        }
        None => format!("{}:00", digits(time, 2).filter(|_| !mark.is_empty())?),
    };
    Some(format!("{date}{time}{}", mark.trim_end_matches("uhr")))
}

/// Whether a cell holds a time of day, with a date or not.
pub(super) fn is_time(text: &str) -> bool {
    stamp(text).is_some_and(|stamp| stamp.date.is_none() || stamp.clock_s > 0.0)
}

pub(super) fn has_date(text: &str) -> bool {
    stamp(text).is_some_and(|stamp| stamp.date.is_some())
}

/// Reads a time of day, a date, or both.
pub(super) fn stamp(text: &str) -> Option<Stamp> {
    if let Some(stamp) = text
        .split_once('T')
        .and_then(|(day, time)| compact_stamp(&[day, time.trim_end_matches('Z')].concat()))
    {
        return Some(Stamp { offset_s: text.ends_with('Z').then_some(0.0), ..stamp });
    }
    let text = narrowed(text).to_lowercase().replace(char::is_whitespace, " ");
    let text = if text.contains(['m', 'h']) { with_colon(&text).unwrap_or(text) } else { text };
    let Some(colon) = text.find(':') else {
        return Some(Stamp { date: Some(date(&text)?), clock_s: 0.0, offset_s: None });
    };
    let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (time, offset_s) = zone(&text[before.len()..])?;
    let date = if before.is_empty() { None } else { Some(date(before.strip_suffix('t').unwrap_or(before))?) };
    (date.is_some() || offset_s.is_none()).then_some(Stamp { date, clock_s: clock(time)?, offset_s })
}
