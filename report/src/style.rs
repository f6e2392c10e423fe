//! What all pictures have in common: the palette, round figures, credits, and users' text as text.

use platoon_model::text::printable;
use platoon_model::{NetworkInfo, units};

/// Inferno, from dark at 0 to light at 1. Its very ends are left out: they pass for ink and paper.
pub(crate) fn heat(share: f64) -> String {
    format!("#{:x}", colorous::INFERNO.eval_continuous(0.1 + 0.84 * share))
}

/// The least of 1, 2 and 5 times a power of ten that is at least `value`.
pub(crate) fn round_step(value: f64) -> f64 {
    let power = 10_f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= value).unwrap_or(10.0 * power)
}

/// `value` to this many decimals, and never `-0`.
pub(crate) fn as_printed(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    // Scaling can turn a value beside a tie into one. There, printing decides, as it does in the tables.
    if (value * scale).fract().abs() == 0.5 {
        return format!("{value:.*}", decimals as usize).parse().unwrap_or(value) + 0.0;
    }
    units::rounded(value, decimals) + 0.0
}

/// What must be said wherever a network is shown.
pub(crate) fn credits(info: &NetworkInfo) -> Vec<String> {
    let traffic = info.traffic.iter().map(|source| format!("The traffic is {source}"));
    let streets = info.attribution.iter().map(|credit| format!("Streets: {credit}"));
    traffic.chain(streets).map(|line| format!("{}.", line.trim_end_matches('.'))).collect()
}

/// Users' text as the content of an HTML or SVG element.
pub(crate) fn markup(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_round_as_they_print() {
        for value in (5_170_000..5_180_000).map(|thousandths| f64::from(thousandths) / 1e3) {
            assert_eq!(format!("{:.2}", super::as_printed(value, 2)), format!("{value:.2}"));
        }
    }
}
