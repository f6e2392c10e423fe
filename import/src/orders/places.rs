//! Origins and destinations: node ids, or coordinates that snap to the nearest node.

use std::cell::OnceCell;

use platoon_common::geometry::{distance, on_globe};
use platoon_common::input::Fault;
use platoon_common::text::counted;
use platoon_common::units::typical;
use platoon_common::{Coordinates, Network, NodeId};

use crate::nearest::Nearest;
use crate::remarks::{Remarks, listed};
use crate::table::{Column, Row, Table};

/// A place is far from its node past this distance, or past the typical street's length if that is more.
const FAR_M: f64 = 250.0;

/// The columns that can give one end of an order.
pub(super) struct End {
    pub(super) node: Column,
    pub(super) xy: [Column; 2],
    pub(super) lon_lat: [Column; 2],
}

pub(super) const ORIGIN: End = End {
    node: Column(&["origin", "origin_node", "origin_id", "from"]),
    xy: [Column(&["origin_x", "from_x"]), Column(&["origin_y", "from_y"])],
    lon_lat: [
        Column(&["origin_lon", "origin_lng", "origin_long", "origin_longitude", "from_lon"]),
        Column(&["origin_lat", "origin_latitude", "from_lat"]),
    ],
};

pub(super) const DESTINATION: End = End {
    node: Column(&["destination", "destination_node", "destination_id", "dest", "to"]),
    xy: [Column(&["destination_x", "dest_x", "to_x"]), Column(&["destination_y", "dest_y", "to_y"])],
    lon_lat: [
        Column(&[
            "destination_lon",
            "destination_lng",
            "destination_long",
            "destination_longitude",
            "dest_lon",
            "to_lon",
        ]),
        Column(&["destination_lat", "destination_latitude", "dest_lat", "to_lat"]),
    ],
};

impl End {
    /// The columns that the table needs for this end, by those that it has.
    pub(super) fn needed(&self, table: &Table) -> Vec<Column> {
        let pair =
            [self.xy, self.lon_lat].into_iter().find(|pair| pair.iter().any(|&column| table.has(column)));
        pair.filter(|_| !table.has(self.node)).map_or(vec![self.node], Vec::from)
    }
}

/// A network's nodes by position.
struct Map {
    coordinates: Coordinates,
    nodes: Nearest<NodeId>,
    metres_per_unit: f64,
    far_m: f64,
}

impl Map {
    fn new(network: &Network) -> Self {
        let (coordinates, streets) = (network.coordinates(), || network.placed_streets());
        let scale =
            typical(streets().map(|(length_m, [from, to])| length_m / distance(coordinates, from, to)));
        Self {
            coordinates,
            nodes: Nearest::new(
                coordinates,
                network.node_ids().filter_map(|node| Some((network.node(node).position?, node))),
            ),
            metres_per_unit: scale.filter(|_| coordinates == Coordinates::Planar).unwrap_or(1.0),
            far_m: typical(streets().map(|(length_m, _)| length_m)).unwrap_or(0.0).max(FAR_M),
        }
    }
}

pub(super) struct Places<'a> {
    network: &'a Network,
    map: OnceCell<Map>,
    snapped: usize,
    /// The line and distance of each place that is far from its node.
    far: Vec<(usize, f64)>,
}

impl<'a> Places<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        Self { network, map: OnceCell::new(), snapped: 0, far: Vec::new() }
    }

    pub(super) fn read(&mut self, row: Row, end: &End) -> Result<NodeId, Fault> {
        let pair = [end.xy, end.lon_lat]
            .into_iter()
            .find(|pair| pair.iter().any(|&column| row.value(column).is_some()));
        let Some([x, y]) = pair.filter(|_| row.text(end.node).is_empty()) else {
            return row.node(end.node, self.network).map_err(|fault| {
                let [x, y] = end.xy.map(Column::name);
                let help = fault.help.clone().unwrap_or_default();
                fault.help(format!("{help}, or the columns {x} and {y} to use the nearest node"))
            });
        };
        let coordinate = |column| {
            row.number(column)?
                .ok_or_else(|| row.fault(column, "is not a number").help("give both coordinates"))
        };
        let point = [coordinate(x)?, coordinate(y)?];
        let map = self.map.get_or_init(|| Map::new(self.network));
        let nearest = map.nodes.to(point).and_then(|node| Some((node, self.network.node(node).position?)));
        let (node, position) = nearest.ok_or_else(|| {
            row.fault(x, "cannot be placed: the network has no coordinates").help("give node ids")
        })?;
        if map.coordinates == Coordinates::LonLat && !on_globe(point) {
            let help = "the network's x is a longitude and its y a latitude, in degrees";
            return Err(row
                .fault(x, &format!("with {} {} is not on the globe", y.name(), point[1]))
                .help(help));
        }
        let off_m = distance(map.coordinates, point, position) * map.metres_per_unit;
        // Where the network does not say what its coordinates are, a node nearby shows that they agree.
        let planar = (self.network.info().coordinates.is_some() || off_m > map.far_m)
            && map.coordinates == Coordinates::Planar;
        if planar && [x, y] == end.lon_lat {
            let help = "give node ids, or x and y in the network's own coordinates";
            return Err(row
                .fault(x, "cannot be placed: the network is not in longitude and latitude")
                .help(help));
        }
        if off_m > map.far_m {
            self.far.push((row.line(), off_m));
        }
        self.snapped += 1;
        Ok(node)
    }

    pub(super) fn remark(&self, remarks: &mut Remarks) {
        if self.snapped > 0 {
            remarks.note(format!("{} snapped to the nearest node", counted(self.snapped, "place")));
        }
        if !self.far.is_empty() {
            let places = listed(self.far.iter().map(|(line, off_m)| format!("line {line} ({off_m:.0} m)")));
            remarks.warn(format!(
                "places are far from their nearest node on {places}; check that they are in the network's area, \
                 and that x (longitude) and y (latitude) are not swapped"
            ));
        }
    }
}
