//! Where orders start and end: at a node, or at the one nearest to a pair of coordinates.

use std::cell::OnceCell;

use platoon_input::Fault;
use platoon_model::geometry::Point;
use platoon_model::text::{counted, grouped};
use platoon_model::{Coordinates, Network, NodeId};

use super::columns::{DESTINATION, End, ORIGIN};
use super::map::Map;
use crate::remarks::{Remarks, listed, quoted};
use crate::table::{Column, Row, Table, squashed};

/// About how many rows are tried to find out which way round their coordinates are.
const SAMPLE_ROWS: usize = 200;
/// No delivery in a network starts or ends this far outside it.
const ASTRAY_M: f64 = 25_000.0;

const CHECK: &str =
    "check that they are in the network's area, and that x (longitude) and y (latitude) are not swapped";

/// Coordinates as a row gives them.
struct Position {
    point: Point,
    /// The column to name in a fault.
    column: Column,
    /// Whether the header says that they are longitude and latitude.
    in_degrees: bool,
}

/// How the table gives one end of its orders.
#[derive(Clone, Copy)]
struct Layout {
    end: &'static End,
    /// The column that may hold node ids.
    ids: Column,
    /// Whether that column holds names of places, which coordinates go before.
    labels: bool,
    /// Whether the coordinates lie in the network only the other way round.
    swapped: bool,
    /// Whether some of them lie in the network.
    fits: bool,
}

/// A row's origin and destination.
pub(super) struct Ends {
    pub(super) nodes: [NodeId; 2],
    pub(super) is_outside: bool,
}

pub(super) struct Places<'a> {
    network: &'a Network,
    map: OnceCell<Map<'a>>,
    layouts: Vec<Layout>,
    orders: usize,
    snapped: usize,
    /// The line of each order with an end outside the network, and how far off its nearer and further end are.
    outside: Vec<(usize, [f64; 2])>,
    /// The lines whose node is not where their coordinates are.
    contradictory: Vec<usize>,
}

/// `60.17, 24.95`, `(60,17; 24,95)` or `POINT (24.95 60.17)`, and whether it is that last form, which has x first.
fn pair_in(text: &str) -> Option<(Point, bool)> {
    let wkt = text.get(..5).filter(|word| word.eq_ignore_ascii_case("point")).map(|_| &text[5..]);
    let inner = wkt.unwrap_or(text).trim_matches([' ', '(', ')', '[', ']']);
    let inner = if inner.contains(';') { inner.replace(',', ".") } else { inner.to_owned() };
    let parts = inner.split([',', ';', ' ']).filter(|part| !part.is_empty());
    let numbers: Option<Vec<f64>> =
        parts.map(|part| part.parse().ok().filter(|value: &f64| value.is_finite())).collect();
    let [first, second] = numbers?[..] else { return None };
    // `1,5` and `1 234` are single numbers.
    (inner.matches('.').count() == 2 || inner.contains(", ") || text.contains([';', '(', '[']))
        .then_some(([first, second], wkt.is_some()))
}

impl<'a> Places<'a> {
    pub(super) fn new(table: &Table, network: &'a Network, remarks: &mut Remarks) -> Self {
        let mut places = Self {
            network,
            map: OnceCell::new(),
            layouts: Vec::new(),
            orders: 0,
            snapped: 0,
            outside: Vec::new(),
            contradictory: Vec::new(),
        };
        places.layouts = [&ORIGIN, &DESTINATION].map(|end| places.layout(table, end, remarks)).into();
        places
    }

    fn map(&self) -> &Map<'a> {
        self.map.get_or_init(|| Map::new(self.network))
    }

    fn layout(&self, table: &Table, end: &'static End, remarks: &mut Remarks) -> Layout {
        let ids = if table.has(end.node) || !table.has(end.point) { end.node } else { end.point };
        let mut layout = Layout { end, ids, labels: false, swapped: false, fits: false };
        let position = |row| self.position(row, layout).ok().flatten();
        let label = table.rows().find(|&row| {
            row.value(ids).is_some()
                && row.find_node(ids, self.network).is_none()
                && position(row).is_some_and(|position| position.column != ids)
        });
        if let Some(row) = label {
            let (title, text) = (quoted(table.title(ids)), quoted(row.text(ids)));
            remarks.note(format!(
                "{title} holds names such as {text} that are no nodes, so the coordinates are used"
            ));
        }
        let sample = table.rows().step_by(table.rows().len() / SAMPLE_ROWS + 1);
        let sample: Vec<_> = sample.filter_map(position).collect();
        let inside = |turn: fn(Point) -> Point| {
            sample.iter().filter(|at| self.map().is_inside(turn(at.point))).count()
        };
        let fits = inside(|point| point) > 0;
        let swapped = !fits && 2 * inside(|[x, y]| [y, x]) > sample.len();
        if let Some(first) = sample.first().filter(|_| swapped) {
            remarks.warn(format!(
                "the coordinates of each {} lie in the network only when swapped, so they are read that way; see {}",
                end.node.name(),
                quoted(table.title(first.column))
            ));
        }
        (layout.labels, layout.swapped, layout.fits) = (label.is_some(), swapped, fits || swapped);
        layout
    }

    fn position(&self, row: Row, Layout { end, swapped, .. }: Layout) -> Result<Option<Position>, Fault> {
        let turned = |[x, y]: Point, turn: bool| if turn { [y, x] } else { [x, y] };
        let is_given = |pair: &[Column; 2]| {
            pair.iter().all(|&column| row.has(column))
                && pair.iter().any(|&column| row.value(column).is_some())
        };
        if let Some([x, y]) = [end.xy, end.lon_lat].into_iter().find(is_given) {
            let coordinate = |column| {
                row.number(column)?
                    .ok_or_else(|| row.fault(column, "is not a number").help("give both coordinates"))
            };
            let point = turned([coordinate(x)?, coordinate(y)?], swapped);
            return Ok(Some(Position { point, column: x, in_degrees: [x, y] == end.lon_lat }));
        }
        Ok([end.point, end.node].into_iter().find_map(|column| {
            let (pair, x_first) =
                row.value(column).filter(|text| text.contains([',', ';', ' '])).and_then(pair_in)?;
            let lat_first = !x_first && self.map().coordinates == Coordinates::LonLat;
            let in_degrees = squashed(row.title(column)).contains("lat");
            Some(Position { point: turned(pair, lat_first != swapped), column, in_degrees })
        }))
    }

    /// A row's ends, or else its faults.
    pub(super) fn read(&mut self, row: Row) -> Result<Ends, Vec<Fault>> {
        match [0, 1].map(|end| self.read_end(row, self.layouts[end])) {
            [Ok((origin, a)), Ok((destination, b))] => {
                let is_outside = a.max(b) > 0.0 && a.max(b) > self.map().far_m;
                self.orders += 1;
                self.outside.extend(is_outside.then_some((row.line(), [a.min(b), a.max(b)])));
                Ok(Ends { nodes: [origin, destination], is_outside })
            }
            ends => Err(ends.into_iter().filter_map(Result::err).collect()),
        }
    }

    /// The node, and how far the place is from it.
    fn read_end(&mut self, row: Row, layout: Layout) -> Result<(NodeId, f64), Fault> {
        let position = self.position(row, layout);
        let named = row.find_node(layout.ids, self.network);
        if let Some(node) = named.filter(|_| !layout.labels) {
            let comparable = position.ok().flatten().filter(|at| at.column != layout.ids && layout.fits);
            // On a long street, the node that is meant need not be near.
            let is_elsewhere = |at: Position| {
                let map = self.map();
                let off_m = map.distance_m(at.point, node).zip(map.snap(at.point));
                off_m.is_some_and(|(off_m, (_, least_m))| off_m > least_m + map.far_m)
            };
            if comparable.is_some_and(is_elsewhere) {
                self.contradictory.push(row.line());
            }
            return Ok((node, 0.0));
        }
        let Some(Position { point, column, in_degrees }) = position? else {
            return row.node(layout.ids, self.network).map(|node| (node, 0.0)).map_err(|fault| {
                let pair = if self.map().coordinates == Coordinates::LonLat { layout.end.lon_lat } else { layout.end.xy };
                let [x, y] = pair.map(Column::name);
                let help = fault.help.clone().unwrap_or_default();
                fault.help(format!("{help}, or the columns {x} and {y} to use the nearest node; [orders.columns] maps other names"))
            });
        };
        let map = self.map();
        let (node, off_m) = map.snap(point).ok_or_else(|| {
            row.fault(column, "cannot be placed: the network has no coordinates").help("give node ids")
        })?;
        if !map.holds(point) {
            let help = "the network's x is a longitude and its y a latitude, in degrees";
            return Err(row
                .fault(column, &format!("at {}, {} is not on the globe", point[0], point[1]))
                .help(help));
        }
        // Where the network does not say what its coordinates are, nodes nearby show that they agree.
        let planar = (self.network.info().coordinates.is_some() || !layout.fits)
            && map.coordinates == Coordinates::Planar;
        if planar && in_degrees {
            let help = "give node ids, or x and y in the network's own coordinates";
            return Err(row
                .fault(column, "cannot be placed: the network is not in longitude and latitude")
                .help(help));
        }
        self.snapped += 1;
        Ok((node, off_m))
    }

    /// Says what became of the places, and refuses orders that cannot belong to this network.
    pub(super) fn conclude(&self, drop_outside: bool, remarks: &mut Remarks) -> Result<(), Fault> {
        if !self.contradictory.is_empty() {
            remarks.warn(format!(
                "a node is far from the coordinates beside it, and the node is used (line {}); \
                 to go by the coordinates, write origin = \"\" or destination = \"\" under [orders.columns]",
                listed(&self.contradictory)
            ));
        }
        if self.snapped > 0 {
            remarks.note(format!("{} snapped to the nearest node", counted(self.snapped, "place")));
            let unplaced = self.network.nodes().len() - self.network.positions().count();
            if unplaced > 0 {
                let nodes = counted(unplaced, "node");
                remarks.warn(format!(
                    "the network lacks the coordinates of {nodes}, to which no place can snap"
                ));
            }
        }
        if self.outside.is_empty() {
            return Ok(());
        }
        let far_m = self.map().far_m;
        let beyond =
            |end: usize, least_m: f64| self.outside.iter().filter(|(_, off_m)| off_m[end] > least_m).count();
        let hopeless = match drop_outside {
            true => self.outside.len() == self.orders,
            false => {
                beyond(0, 4.0 * far_m) == self.orders
                    || 2 * beyond(1, ASTRAY_M.max(4.0 * far_m)) > self.orders
            }
        };
        let shown = |off_m: f64| match off_m < 10_000.0 {
            true => format!("{off_m:.0} m"),
            false => format!("{} km", grouped((off_m / 1000.0).min(1e9), 0)),
        };
        let places =
            listed(self.outside.iter().map(|(line, [_, off_m])| format!("line {line} ({})", shown(*off_m))));
        let share = format!("{} of {}", grouped(self.outside.len() as f64, 0), counted(self.orders, "order"));
        let cure = if self.outside.len() < self.orders {
            "; orders.outside = \"drop\" leaves such orders out"
        } else {
            ""
        };
        if hopeless {
            let cause = format!("the places of {share} lie outside {}: {places}", self.network.name());
            return Err(Fault::new(cause).help(format!("{CHECK}{cure}")));
        }
        match drop_outside {
            true => remarks.note(format!(
                "dropped {}: an end is over {far_m:.0} m from every node, on {places}; that leaves {}",
                counted(self.outside.len(), "order"),
                grouped((self.orders - self.outside.len()) as f64, 0)
            )),
            false => {
                remarks.warn(format!("places are far from their nearest node on {places}; {CHECK}{cure}"))
            }
        }
        Ok(())
    }
}
