//! Parsers for arguments that are figures within a range.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::builder::{StringValueParser, TypedValueParser};
use platoon_sim::ClusterOptions;

pub(crate) fn number(range: RangeInclusive<f64>) -> impl TypedValueParser<Value = f64> {
    StringValueParser::new().try_map(move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
    })
}

pub(crate) fn seconds(range: RangeInclusive<f64>) -> impl TypedValueParser<Value = Duration> {
    number(range).map(Duration::from_secs_f64)
}

pub(crate) fn shards() -> impl TypedValueParser<Value = u16> {
    clap::value_parser!(u16).range(1..=ClusterOptions::MAX_SHARDS.into())
}
