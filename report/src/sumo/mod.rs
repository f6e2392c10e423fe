//! A run as a SUMO scenario: the plain XML from which `netconvert` builds the network, and a vehicle
//! for each move. `docs/sumo.md` describes it.

mod junctions;
mod programs;
mod streets;
mod vehicles;
mod xml;

use std::io::{self, Write};

use platoon_model::{Network, PodId};
use platoon_results::Recording;

use junctions::Junction;
use streets::Streets;
use vehicles::Vehicles;

const NODES: &str = "network.nod.xml";
const EDGES: &str = "network.edg.xml";
const CONNECTIONS: &str = "network.con.xml";
const LIGHTS: &str = "network.tll.xml";
const VEHICLES: &str = "trips.rou.xml";
const BUILD: &str = "network.netccfg";
const RUN: &str = "run.sumocfg";
/// What the two programs write.
const NETWORK: &str = "network.net.xml";
const TRIP_INFO: &str = "tripinfo.xml";

/// A headway under the step causes collisions.
const STEP_S: f64 = 0.5;

pub struct SumoScenario<'a> {
    streets: Streets<'a>,
    junctions: Vec<Junction>,
    vehicles: Vehicles<'a>,
}

impl<'a> SumoScenario<'a> {
    /// Its files, which belong in one folder.
    pub const FILES: [&'static str; 7] = [NODES, EDGES, CONNECTIONS, LIGHTS, VEHICLES, BUILD, RUN];
    /// What SUMO's programs make of them, which new files put out of date.
    pub const PRODUCTS: [&'static str; 2] = [NETWORK, TRIP_INFO];

    /// `network` has just the lights that the run had, and `top_speed_kmh` knows the pod of each move.
    pub fn new(
        network: &'a Network,
        recording: &Recording,
        top_speed_kmh: impl Fn(&PodId) -> f64,
    ) -> io::Result<Self> {
        let vehicles = Vehicles::new(network, recording, top_speed_kmh)?;
        let streets = Streets::new(network, vehicles.top_speed_kmh());
        Ok(Self { junctions: junctions::all(&streets), streets, vehicles })
    }

    /// Where SUMO will not do as the run did.
    pub fn warnings(&self) -> Vec<String> {
        programs::warning(self.streets.network, &self.junctions).into_iter().collect()
    }

    /// Writes one of [`Self::FILES`].
    pub fn write(&self, file: &str, out: &mut dyn Write) -> io::Result<()> {
        let network = self.streets.network;
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        match file {
            NODES => junctions::write_nodes(&self.streets, &self.junctions, out),
            EDGES => self.streets.write_edges(out),
            CONNECTIONS => junctions::write_connections(&self.junctions, out),
            LIGHTS => programs::write(network, &self.junctions, out),
            VEHICLES => self.vehicles.write(out),
            BUILD => write_options(
                &[
                    ("node-files", NODES),
                    ("edge-files", EDGES),
                    ("connection-files", CONNECTIONS),
                    ("tllogic-files", LIGHTS),
                    ("output-file", NETWORK),
                    // A street's length reaches to the middle of its junctions already.
                    ("no-internal-links", "true"),
                    ("precision", "3"),
                ],
                out,
            ),
            RUN => write_options(
                &[
                    ("net-file", NETWORK),
                    ("route-files", VEHICLES),
                    ("tripinfo-output", TRIP_INFO),
                    ("begin", &self.vehicles.first_departure_s().floor().to_string()),
                    ("step-length", &STEP_S.to_string()),
                    ("no-step-log", "true"),
                    ("duration-log.statistics", "true"),
                ],
                out,
            ),
            _ => Err(io::Error::other(format!("{file} is no file of a SUMO scenario"))),
        }
    }
}

fn write_options(options: &[(&str, &str)], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<configuration>")?;
    options.iter().try_for_each(|(name, value)| writeln!(out, r#"  <{name} value="{value}"/>"#))?;
    writeln!(out, "</configuration>")
}
