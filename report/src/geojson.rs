//! `routes.geojson`: a line for each order that drove (RFC 7946).

use std::io::{self, Write};

use platoon_model::{EdgeId, Network};
use platoon_results::{Recording, Trip};
use rustc_hash::FxHashMap;
use serde_json::json;

use crate::style::as_printed;

/// How many orders' routes are held at once.
const BATCH: usize = 50_000;

/// What one order drove.
#[derive(Clone, Default)]
struct Driven {
    edges: Vec<EdgeId>,
    shared_m: f64,
    largest_platoon: usize,
}

fn driven(network: &Network, recording: &Recording, trips: &[Trip]) -> io::Result<Vec<Driven>> {
    let position: FxHashMap<_, usize> = trips.iter().map(|trip| &trip.order).zip(0..).collect();
    let mut all = vec![Driven::default(); trips.len()];
    recording.legs.each(|leg| {
        for &index in leg.pods.iter().filter_map(|pod| position.get(pod)) {
            let own = &mut all[index];
            own.edges.extend(&leg.edges);
            own.largest_platoon = own.largest_platoon.max(leg.pods.len());
            if leg.pods.len() > 1 {
                own.shared_m += leg.edges.iter().map(|&id| network.edge(id).length_m).sum::<f64>();
            }
        }
        Ok(())
    })?;
    Ok(all)
}

/// Writes the route of each order that drove, with its figures, as a GeoJSON feature collection.
/// That is of use only on a network that [`has_lon_lat`](crate::has_lon_lat).
pub fn recorded_routes(network: &Network, recording: &Recording, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(br#"{"type":"FeatureCollection","format":"platoon-routes/1","#)?;
    if let Some(attribution) = &network.info().attribution {
        write!(out, r#""attribution":{},"#, json!(attribution))?;
    }
    out.write_all(br#""features":["#)?;

    // Many orders drive each street, so its points are printed once.
    let mut printed = vec![None; network.edges().len()];
    let (mut line, mut separator) = (String::new(), "\n");
    let mut batch = Vec::new().into_iter();
    for (index, trip) in recording.trips.iter().enumerate() {
        if index % BATCH == 0 {
            let rest = &recording.trips[index..];
            batch = driven(network, recording, &rest[..rest.len().min(BATCH)])?.into_iter();
        }
        let Driven { edges, shared_m, largest_platoon } = batch.next().unwrap_or_default();
        line.clear();
        line += &print(network.node(trip.origin).position);
        for id in edges {
            let edge = network.edge(id);
            let points = edge.shape.iter().copied().chain(network.node(edge.to).position);
            line += printed[id.index()].get_or_insert_with(|| print(points));
        }
        if !line.contains("],[") {
            continue;
        }
        let properties = json!({
            "order": trip.order,
            "provider": trip.provider,
            "origin": network.node(trip.origin).name,
            "destination": network.node(trip.destination).name,
            "status": trip.status,
            "release_s": as_printed(trip.release_s.0, 3),
            "arrival_s": trip.arrival_s.map(|time| as_printed(time.0, 3)),
            "delay_s": trip.delay_s.map(|delay_s| as_printed(delay_s, 3)),
            "wait_s": as_printed(trip.wait_s, 3),
            "length_m": as_printed(trip.length_m, 2),
            "shared_m": as_printed(shared_m, 2),
            "largest_platoon": largest_platoon,
            "alone_cost": as_printed(trip.alone_cost, 2),
            "price": as_printed(trip.price, 2),
            "transfers": as_printed(trip.transfers, 2),
        });
        write!(out, r#"{separator}{{"type":"Feature","properties":{properties},"#)?;
        write!(out, r#""geometry":{{"type":"LineString","coordinates":[{}]}}}}"#, &line[1..])?;
        separator = ",\n";
    }
    out.write_all(b"\n]}\n")
}

/// Each point with a comma in front. Six decimals are a tenth of a metre.
fn print(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points.into_iter().map(|[lon, lat]| format!(",[{},{}]", as_printed(lon, 6), as_printed(lat, 6))).collect()
}
