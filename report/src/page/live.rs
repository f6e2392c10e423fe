//! The page of a live city. It carries the map, and asks its server for all that changes.

use std::io;

use platoon_model::world::World;
use platoon_model::{EdgeId, NodeId, ProviderId};
use platoon_results::{NegotiationRecord, Recording};
use serde_json::{Value, json};

use super::json::embeddable;
use super::map::Map;
use super::numbering::Numbering;
use super::{Page, title};
use crate::atlas::Atlas;
use crate::style::credits;

/// What a page calls the things that it shows.
pub struct LivePage {
    providers: Numbering<ProviderId>,
    nodes: Numbering<NodeId>,
    streets: Numbering<EdgeId>,
}

impl LivePage {
    /// Also gives the page's HTML. Each provider comes with its depots.
    pub fn new(world: &World, providers: &[(ProviderId, Vec<NodeId>)]) -> io::Result<(Self, Vec<u8>)> {
        let depots =
            providers.iter().enumerate().flat_map(|(at, (_, own))| own.iter().map(move |&node| (at, node)));
        let (atlas, depots) = (Atlas::new(&world.network), depots.collect::<Vec<_>>());
        let map = Map::with_places(&atlas, &Recording::default(), !world.rules.signals.are_off(), &depots)?;
        let providers = Numbering::of(providers.iter().map(|(name, _)| name.clone()));
        let currency = world.traffic().costs().map(|costs| costs.currency.clone());
        let data = [
            ("map", embeddable(&map)?),
            ("live", embeddable(&json!({ "providers": providers.items(), "currency": currency }))?),
        ];
        let [body, modules @ ..] = web!(
            "live.html",
            "streets.js",
            "viewport.js",
            "gestures.js",
            "movements.js",
            "pods.js",
            "talks.js",
            "panels.js",
            "live.js"
        );
        let (info, mut html) = (world.network.info(), Vec::new());
        Page {
            title: title("Platoon live", info),
            body,
            modules: &modules,
            notes: credits(info),
            data: &data,
        }
        .write_asking("'self'", &mut html)?;
        Ok((Self { providers, nodes: map.node_numbers, streets: map.street_numbers }, html))
    }

    /// None where the map leaves it out.
    pub fn street(&self, edge: EdgeId) -> Option<usize> {
        self.streets.get(edge)
    }

    /// Likewise.
    pub fn node(&self, node: NodeId) -> Option<usize> {
        self.nodes.get(node)
    }

    /// The talks on one plan, as `LiveTalk` in `web/data.d.ts`.
    pub fn talk(&self, records: &[NegotiationRecord]) -> Value {
        let step = |record: &NegotiationRecord| {
            let (kind, figures) = record.step.figures();
            let figures: Vec<_> =
                figures.into_iter().map(|figure| crate::style::as_printed(figure, 4)).collect();
            let provider = record.provider.clone().and_then(|name| self.providers.get(name));
            json!([kind, provider, record.reason, figures])
        };
        let steps: Vec<_> = records.iter().map(step).collect();
        records.last().map_or(Value::Null, |last| json!([last.meeting, last.time_s, last.node, steps]))
    }
}
