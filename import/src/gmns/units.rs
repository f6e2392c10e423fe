//! Turns lengths into metres and speeds into km/h. What `link.csv` itself shows of a unit comes before `config.csv`.

use platoon_model::Coordinates;
use platoon_model::geometry::on_globe;
use platoon_model::text::counted;
use platoon_model::units::typical;

use super::config::Config;
use crate::LengthUnit::{self, Feet, Kilometres, Metres, Miles};
use crate::NetworkOptions;
use crate::crs::Crs;
use crate::draft::{Draft, Link};
use crate::length::{self, Evidence};
use crate::remarks::Remarks;

const LENGTH_UNITS: [LengthUnit; 4] = [Metres, Kilometres, Feet, Miles];

/// A link's length or speed as the file has it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Figure {
    pub(super) value: Option<f64>,
    /// The metres or km/h in the unit that its cell or header names.
    pub(super) scale: Option<f64>,
    /// In metres or km/h, from the `vdf_` column that repeats it in a known unit.
    pub(super) twin: Option<f64>,
}

impl Figure {
    /// In metres or km/h, where a bare number has this `scale`.
    fn scaled(self, scale: f64) -> Option<f64> {
        self.value.map(|value| value * self.scale.unwrap_or(scale)).or(self.twin)
    }

    fn is_bare(self) -> bool {
        self.value.is_some() && self.scale.is_none()
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Figures {
    pub(super) length: Figure,
    pub(super) speed: Figure,
}

fn is_near(a: f64, b: f64) -> bool {
    (a / b).ln().abs() < 0.05
}

/// The scale of a column's bare numbers that makes them equal to their twins.
fn scale_by_twins(column: impl Iterator<Item = Figure>) -> Option<f64> {
    typical(column.filter(|figure| figure.is_bare()).filter_map(|figure| Some(figure.twin? / figure.value?)))
}

/// Warns of the links whose figure is further from its twin than `rounding` explains.
fn check_twins(
    column: impl Iterator<Item = Figure>,
    scale: f64,
    rounding: f64,
    names: [&str; 2],
    remarks: &mut Remarks,
) {
    let pairs = column.filter_map(|figure| figure.scaled(scale).zip(figure.twin));
    let count = pairs.filter(|&(own, twin)| (own - twin).abs() > rounding && !is_near(own, twin)).count();
    if let (1.., [own, twin]) = (count, names) {
        remarks.warn(format!("{own} is read, but {twin} contradicts it on {}", counted(count, "edge")));
    }
}

/// The unit of the lengths, and what states it.
fn stated_length_unit(
    lengths: impl Iterator<Item = Figure> + Clone,
    config: &Config,
    remarks: &mut Remarks,
) -> Option<(LengthUnit, String)> {
    let unit_of = |scale| LENGTH_UNITS.into_iter().find(|unit| is_near(unit.metres(), scale));
    let named = lengths
        .clone()
        .find_map(|length| length.scale.or(length.twin.map(|_| Miles.metres())))
        .and_then(unit_of);
    let has_bare = lengths.clone().any(Figure::is_bare);
    let shown = if has_bare { scale_by_twins(lengths.clone()).and_then(unit_of) } else { named };
    if let Some((shown, stated)) = shown.zip(config.length_unit).filter(|(shown, stated)| shown != stated) {
        let (stated, shown) = (stated.name(), shown.name());
        remarks.warn(format!("config.csv says that lengths are in {stated}, but link.csv shows {shown}"));
    }
    let in_some_cells = || lengths.clone().find_map(|length| length.scale).and_then(unit_of);
    let by = |file: &'static str| move |unit| (unit, file.to_owned());
    shown
        .map(by("link.csv"))
        .or(config.length_unit.map(by("config.csv")))
        .or_else(|| in_some_cells().map(by("link.csv")))
}

/// Sets the links' lengths, and returns the unit that the file has them in.
pub(super) fn set_lengths(
    draft: &mut Draft,
    figures: &[Figures],
    config: &Config,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> LengthUnit {
    let lengths = figures.iter().map(|figures| figures.length);
    let stated = stated_length_unit(lengths.clone(), config, remarks);
    let scale = stated.as_ref().map_or(1.0, |(unit, _)| unit.metres());
    for (link, length) in draft.links.iter_mut().zip(lengths.clone()).filter(|(_, length)| !length.is_bare())
    {
        link.edge.length_m = length.scaled(scale).map_or(f64::NAN, |metres| metres / scale);
    }
    let all_missing = draft.links.iter().all(|link| link.edge.length_m.is_nan());
    let mut positions = draft.nodes.iter().filter_map(|node| node.position).peekable();
    let may_be_degrees = positions.peek().is_some() && positions.all(on_globe);
    if config.crs.map_or(all_missing, |crs| crs == Crs::Geographic) && may_be_degrees {
        draft.info.coordinates = Some(Coordinates::LonLat);
    }
    let unit = if all_missing {
        options.length_unit.or(config.length_unit).or(config.short_unit).unwrap_or(Metres)
    } else {
        let evidence = Evidence { stated, speed_unit: config.speed_unit };
        let unit = length::convert(draft, options.length_unit, &evidence, remarks);
        check_twins(lengths, unit.metres(), 10.0, ["length", "vdf_length_mi"], remarks);
        unit
    };
    measure_missing(draft, config, options, remarks);
    unit
}

/// Measures the links that have no length along their shapes.
fn measure_missing(draft: &mut Draft, config: &Config, options: &NetworkOptions, remarks: &mut Remarks) {
    let missing = draft.links.iter().filter(|link| link.edge.length_m.is_nan()).count();
    if missing == 0 {
        return;
    }
    let given = options.length_unit.filter(|_| missing == draft.links.len()).map(Crs::Projected);
    let known = match draft.info.coordinates {
        Some(Coordinates::LonLat) => Some(Crs::Geographic),
        _ => given.or(config.crs.filter(|&crs| crs != Crs::Geographic)),
    };
    let crs = known.unwrap_or(Crs::Projected(config.short_unit.unwrap_or(Metres)));
    let drawn = |link: &Link| {
        let line = draft.ends(link).map(|[from, to]| [&[from], &link.edge.shape[..], &[to]].concat());
        line.unwrap_or_default().windows(2).map(|pair| crs.metres(pair[0], pair[1])).sum::<f64>()
    };
    let drawn: Vec<_> = draft.links.iter().map(drawn).collect();
    let of_others = typical(draft.links.iter().zip(&drawn).map(|(link, drawn)| link.edge.length_m / drawn));
    let scale = of_others.filter(|_| known.is_none());
    let measured =
        format!("the missing length of {} is measured from the coordinates", counted(missing, "edge"));
    match (known, scale) {
        (Some(crs), _) => remarks.note(format!("{measured}, taken as {}", crs.name())),
        (None, Some(_)) => remarks.note(format!("{measured}, at the scale of the other links")),
        (None, None) => remarks.warn(format!(
            "{measured}, whose unit is only guessed to be {}; give {} in config.csv, or the unit with --length-unit",
            crs.name(),
            config.unknown_crs.as_ref().map_or("their crs".into(), |crs| format!("an EPSG code for the crs {crs}")),
        )),
    }
    for (link, drawn) in draft.links.iter_mut().zip(drawn).filter(|(link, _)| link.edge.length_m.is_nan()) {
        link.edge.length_m = drawn * scale.unwrap_or(1.0);
    }
}

pub(super) fn set_speeds(
    draft: &mut Draft,
    figures: &[Figures],
    config: &Config,
    length_unit: LengthUnit,
    remarks: &mut Remarks,
) {
    let speeds = figures.iter().map(|figures| figures.speed);
    let scales = [Metres.usual_speed().0, Miles.usual_speed().0, 3.6];
    let shown = scale_by_twins(speeds.clone())
        .and_then(|found| scales.into_iter().find(|&scale| is_near(scale, found)));
    let has_bare = speeds.clone().any(Figure::is_bare);
    let in_links = if has_bare { shown } else { speeds.clone().find_map(|speed| speed.scale) };
    if in_links.zip(config.speed_unit).is_some_and(|(shown, stated)| !is_near(shown, stated)) {
        remarks.warn("config.csv states another unit of speed than link.csv shows, and is overruled");
    }
    let scale = shown.or(config.speed_unit).unwrap_or_else(|| {
        let (scale, name) = length_unit.usual_speed();
        if has_bare {
            remarks.note(format!(
                "the speed unit is inferred as {name}, to go with the lengths; config.csv can state it"
            ));
        }
        scale
    });
    check_twins(speeds.clone(), scale, 1.0, ["free_speed", "vdf_free_speed_mph"], remarks);
    for (link, speed) in draft.links.iter_mut().zip(speeds) {
        link.edge.speed_kmh = speed.scaled(scale).filter(|&kmh| kmh > 0.0);
    }
}
