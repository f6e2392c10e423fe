//! Traffic slows a street by the Bureau of Public Roads function, with the source's parameters.

use platoon_model::text::counted;

use crate::remarks::Remarks;
use crate::streets::Streets;

pub(crate) const NO_DELAY_FUNCTION: &str = "--congestion is ignored: this source has no delay function";

/// The function grows without bound over capacity, where a real queue still moves.
const SLOWEST_KMH: f64 = 3.0;
/// The free-flow speed of a street whose source gives none.
const ASSUMED_KMH: f64 = 50.0;

pub(crate) fn slow_down(streets: &mut Streets, flows: &[f64], remarks: &mut Remarks) {
    let (mut with_function, mut slowed, mut assumed, mut jammed) = (0, 0, 0, 0);
    for id in &streets.links {
        let link = &mut streets.draft.links[id.index()];
        let Some(delay) = link.delay else { continue };
        let free = link.edge.speed_kmh.or(delay.free_kmh).unwrap_or_else(|| {
            assumed += 1;
            ASSUMED_KMH
        });
        let speed =
            free / (1.0 + delay.b * (flows[id.index()] / delay.capacity).powf(delay.power).min(f64::MAX));
        with_function += 1;
        slowed += usize::from(speed < free);
        jammed += usize::from(speed < SLOWEST_KMH);
        link.edge.speed_kmh = Some(speed.max(SLOWEST_KMH).min(free));
    }
    match (with_function, slowed) {
        (0, _) => return remarks.warn(NO_DELAY_FUNCTION),
        (_, 0) => remarks
            .warn("--congestion leaves every street at its free-flow speed: B is 0, or it has no traffic"),
        _ => {
            remarks.note(format!("traffic slows {} by the source's delay function", counted(slowed, "edge")))
        }
    }
    if assumed > 0 {
        let edges = counted(assumed, "edge");
        remarks.note(format!(
            "a free-flow speed of {ASSUMED_KMH} km/h is assumed for {edges} with none that is plausible"
        ));
    }
    if jammed > 0 {
        let edges = counted(jammed, "edge");
        remarks.warn(format!(
            "traffic is far over capacity on {edges}, whose speed is held at {SLOWEST_KMH} km/h"
        ));
    }
}
