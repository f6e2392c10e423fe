//! One vehicle for each move, which drives its legs and parks for its waits.

use std::collections::BTreeSet;
use std::io::{self, Write};

use platoon_model::units::TOLERANCE;
use platoon_model::{EdgeId, Limits, Network, PodId};
use platoon_results::Recording;
use rustc_hash::FxHashMap;

use super::streets::{length_m, metres_per_second};
use super::{STEP_S, xml};

/// A small vehicle that follows closely and never dawdles. Acceleration and braking are SUMO's defaults.
const POD: &str = r#"length="2.5" width="1.4" minGap="0.5" sigma="0" speedFactor="1" speedDev="0""#;
/// How far along its next street a vehicle waits. At the end of the last one it would face that light again.
const PARKING_M: f64 = 0.1;

/// A street of a route.
struct RouteEdge {
    edge: EdgeId,
    /// Until when the vehicle waits at its start.
    wait_until_s: Option<f64>,
    /// The speed of a platoon that is slower than the vehicle.
    platoon_kmh: Option<f64>,
}

struct Vehicle {
    id: PodId,
    top_speed_kmh: f64,
    depart_s: f64,
    arrive_s: f64,
    route: Vec<RouteEdge>,
}

pub(super) struct Vehicles<'a> {
    network: &'a Network,
    /// By departure, as SUMO needs them.
    all: Vec<Vehicle>,
}

impl<'a> Vehicles<'a> {
    pub(super) fn new(
        network: &'a Network,
        recording: &Recording,
        top_speed_kmh: impl Fn(&PodId) -> f64,
    ) -> io::Result<Self> {
        let (mut all, mut places) = (Vec::<Vehicle>::new(), FxHashMap::default());
        recording.legs.each(|leg| {
            let depart_s = leg.depart_s.0;
            let place = |id: &PodId| {
                *places.entry(id.clone()).or_insert_with(|| {
                    let (id, top_speed_kmh) = (id.clone(), top_speed_kmh(id));
                    all.push(Vehicle { id, top_speed_kmh, depart_s, arrive_s: depart_s, route: Vec::new() });
                    all.len() - 1
                })
            };
            let members: Vec<_> = leg.pods.iter().map(place).collect();
            let speed_kmh =
                members.iter().map(|&place| all[place].top_speed_kmh).fold(f64::INFINITY, f64::min);
            for place in members {
                let vehicle = &mut all[place];
                let mut wait_until_s = (depart_s > vehicle.arrive_s + TOLERANCE).then_some(depart_s);
                let platoon_kmh = (speed_kmh < vehicle.top_speed_kmh).then_some(speed_kmh);
                let step = |&edge| RouteEdge { edge, wait_until_s: wait_until_s.take(), platoon_kmh };
                vehicle.route.extend(leg.edges.iter().map(step));
                vehicle.arrive_s = leg.arrive_s.0;
            }
            Ok(())
        })?;
        Ok(Self { network, all })
    }

    pub(super) fn first_departure_s(&self) -> f64 {
        self.all.first().map_or(0.0, |vehicle| vehicle.depart_s)
    }

    /// That of the fastest.
    pub(super) fn top_speed_kmh(&self) -> f64 {
        self.all.iter().map(|vehicle| vehicle.top_speed_kmh).fold(Limits::default().top_speed_kmh(), f64::max)
    }

    pub(super) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<routes>")?;
        let speeds: BTreeSet<_> = self.all.iter().map(|vehicle| vehicle.top_speed_kmh.to_bits()).collect();
        for kmh in speeds.into_iter().map(f64::from_bits) {
            let (speed, tau) = (metres_per_second(kmh), STEP_S + 0.1);
            writeln!(out, r#"  <vType id="pod{kmh}" maxSpeed="{speed:.4}" tau="{tau}" {POD}/>"#)?;
        }
        self.all.iter().try_for_each(|vehicle| self.write_vehicle(vehicle, out))?;
        writeln!(out, "</routes>")
    }

    fn write_vehicle(&self, vehicle: &Vehicle, out: &mut dyn Write) -> io::Result<()> {
        let Vehicle { id, top_speed_kmh, depart_s, arrive_s, route } = vehicle;
        let (id, name) = (xml::id(id.as_str()), xml::own_name(id.as_str()));
        writeln!(
            out,
            r#"  <vehicle id="{id}" type="pod{top_speed_kmh}" depart="{depart_s:.3}" departPos="0">"#
        )?;
        let edges: Vec<_> = route.iter().map(|step| step.edge.0.to_string()).collect();
        writeln!(out, r#"    <route edges="{}"/>"#, edges.join(" "))?;
        for &RouteEdge { edge, wait_until_s, platoon_kmh } in route {
            let lane = format!(r#"lane="{}_0""#, edge.0);
            if let Some(until) = wait_until_s {
                writeln!(
                    out,
                    r#"    <stop {lane} startPos="0" endPos="{PARKING_M}" until="{until:.3}" parking="true"/>"#
                )?;
            }
            // A stop with a speed is a stretch on which the vehicle keeps to that speed.
            let end_m = length_m(self.network.edge(edge)) - PARKING_M;
            if let Some(speed) = platoon_kmh.filter(|_| end_m > 1.0).map(metres_per_second) {
                writeln!(
                    out,
                    r#"    <stop {lane} startPos="{PARKING_M}" endPos="{end_m:.3}" speed="{speed:.4}"/>"#
                )?;
            }
        }
        writeln!(out, r#"    <param key="planned_arrival_s" value="{arrive_s:.3}"/>{name}"#)?;
        writeln!(out, "  </vehicle>")
    }
}
