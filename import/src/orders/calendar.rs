//! The text of a time of day, or of a date with one.

use std::str::FromStr;

pub(super) const DAY_S: f64 = 86_400.0;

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
        platoon_common::units::rounded(f64::from(hours) * 3600.0 + f64::from(minutes * 60) + seconds, 6)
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

/// Reads a time of day, a date, or both.
pub(super) fn stamp(text: &str) -> Option<Stamp> {
    let text = text.to_lowercase().replace(char::is_whitespace, " ");
    let Some(colon) = text.find(':') else {
        return Some(Stamp { date: Some(date(&text)?), clock_s: 0.0, offset_s: None });
    };
    let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (time, offset_s) = zone(&text[before.len()..])?;
    let date = if before.is_empty() { None } else { Some(date(before.strip_suffix('t').unwrap_or(before))?) };
    (date.is_some() || offset_s.is_none()).then_some(Stamp { date, clock_s: clock(time)?, offset_s })
}
