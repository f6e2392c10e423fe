//! A generated city. It is drawn with circles and straight lines, and then bent by a smooth warp.
//!
//! Ring roads, arterials and the river divide it into districts, and each district has a grid of
//! local streets at an angle of its own.

use std::f64::consts::TAU;

use platoon_model::Coordinates::Planar;
use platoon_model::geometry::{Point, distance, line_length};
use platoon_model::units::rounded;
use platoon_model::{Edge, Node, NodeId};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::junctions;
use crate::draft::{Draft, Link};

const RINGS_M: [f64; 3] = [800.0, 1900.0, 3250.0];
/// The size of a block inside each ring.
const BLOCKS_M: [[f64; 2]; 3] = [[115.0, 140.0], [145.0, 190.0], [180.0, 250.0]];
const ARTERIALS: usize = 8;
const RIVER_WIDTH_M: f64 = 230.0;
const LONGEST_BRIDGE_M: f64 = 320.0;
/// The distance between the points of a road.
const STEP_M: f64 = 45.0;

/// Which ring it is inside, which sector it is in, and whether it is north of the river.
type District = (usize, usize, bool);

#[derive(Clone, Copy, PartialEq)]
enum StreetClass {
    Expressway,
    Arterial,
    Quay,
    Local { district: District, one_way: bool },
}

impl StreetClass {
    fn speed_kmh(self) -> f64 {
        match self {
            Self::Expressway => 70.0,
            Self::Arterial => 50.0,
            Self::Quay => 40.0,
            Self::Local { .. } => 30.0,
        }
    }

    fn meets(self, other: Self) -> bool {
        match (self, other) {
            (Self::Local { district: a, .. }, Self::Local { district: b, .. }) => a == b,
            _ => true,
        }
    }
}

struct Layout {
    /// The bearings of the arterials, rising from 0 to a full turn.
    bearings: [f64; ARTERIALS],
    phases: [f64; 8],
    parks: [Point; 5],
}

fn polar(radius: f64, bearing: f64) -> Point {
    [radius * bearing.cos(), radius * bearing.sin()]
}

/// Points along a straight line through `centre`, to `reach` on either side.
fn line(centre: Point, bearing: f64, reach: f64) -> impl Iterator<Item = Point> {
    let (steps, [east, north]) = ((reach / STEP_M) as i32, polar(STEP_M, bearing));
    (-steps..=steps).map(f64::from).map(move |step| [centre[0] + step * east, centre[1] + step * north])
}

impl Layout {
    fn new(rng: &mut ChaCha8Rng) -> Self {
        Self {
            bearings: std::array::from_fn(|at| {
                (at as f64 + rng.random_range(0.3..0.7)) * TAU / ARTERIALS as f64
            }),
            phases: std::array::from_fn(|_| rng.random_range(0.0..TAU)),
            parks: std::array::from_fn(|at| {
                polar(rng.random_range(1200.0..2500.0), (at as f64 + rng.random::<f64>()) * TAU / 5.0)
            }),
        }
    }

    /// The northing of the middle of the river.
    fn river(&self, x: f64) -> f64 {
        -300.0 + 0.2 * x + 260.0 * (x / 520.0 + self.phases[0]).sin() * (x / 2200.0).abs().min(1.0)
    }

    fn in_river(&self, [x, y]: Point) -> bool {
        (y - self.river(x)).abs() < RIVER_WIDTH_M / 2.0 - 10.0
    }

    /// The district of a point that is built on.
    fn district(&self, point @ [x, y]: Point) -> Option<District> {
        let (radius, bearing) = (x.hypot(y), y.atan2(x).rem_euclid(TAU));
        let outskirts =
            3000.0 + 330.0 * (3.0 * bearing + self.phases[1]).sin() + 220.0 * (7.0 * bearing).sin();
        let ring = RINGS_M.iter().position(|&ring| radius < ring).filter(|_| radius < outskirts)?;
        let sector =
            if ring == 0 { 0 } else { self.bearings.partition_point(|&edge| edge < bearing) % ARTERIALS };
        let off_river = y - self.river(x);
        let in_park = self.parks.iter().any(|&park| distance(Planar, point, park) < 210.0);
        (off_river.abs() > RIVER_WIDTH_M / 2.0 && !in_park).then_some((ring, sector, off_river > 0.0))
    }

    fn warp(&self, [x, y]: Point) -> Point {
        let wave = |along: f64, length: f64, phase: usize| (along / length + self.phases[phase]).sin();
        let east =
            1.08 * x + 170.0 * wave(y, 1100.0, 2) + 70.0 * wave(x + y, 700.0, 3) + 22.0 * wave(y, 260.0, 4);
        let north =
            0.92 * y + 170.0 * wave(x, 1200.0, 5) + 70.0 * wave(x - y, 750.0, 6) + 22.0 * wave(x, 280.0, 7);
        [east, north].map(|part| rounded(part + 4000.0, 1))
    }

    fn main_roads(&self) -> Vec<(StreetClass, Vec<Point>)> {
        let mut roads = Vec::new();
        for (radius, kind) in
            RINGS_M.into_iter().zip([StreetClass::Arterial, StreetClass::Arterial, StreetClass::Expressway])
        {
            let steps = (radius * TAU / STEP_M) as u32;
            let ring =
                (0..=steps).map(|step| polar(radius, f64::from(step % steps) * TAU / f64::from(steps)));
            roads.push((kind, ring.collect()));
        }
        let (middle, reach) =
            ((RINGS_M[2] + RINGS_M[0]) / 2.0, (RINGS_M[2] - RINGS_M[0]) / 2.0 + 2.0 * STEP_M);
        let radials = self.bearings.map(|bearing| line(polar(middle, bearing), bearing, reach).collect());
        roads.extend(radials.map(|points| (StreetClass::Arterial, points)));
        // The high street, which crosses the river in the old town.
        roads.push((StreetClass::Quay, line([0.0; 2], TAU / 4.0 + 0.1, RINGS_M[0] + 2.0 * STEP_M).collect()));
        for bank in [-RIVER_WIDTH_M / 2.0, RIVER_WIDTH_M / 2.0] {
            let quay = line([0.0; 2], 0.0, RINGS_M[2] + 2.0 * STEP_M).map(|[x, _]| [x, self.river(x) + bank]);
            roads.push((StreetClass::Quay, quay.collect()));
        }
        roads
    }

    /// A district's grid. Each street runs a step over the district's edge, to cross the road there.
    fn local_roads(
        &self,
        district @ (ring, sector, _): District,
        rng: &mut ChaCha8Rng,
    ) -> Vec<(StreetClass, Vec<Point>)> {
        let side = self.bearings[sector];
        let (centre, reach, bearing) = match ring {
            0 => ([0.0; 2], RINGS_M[0] + 2.0 * STEP_M, 0.1),
            _ => (
                polar((RINGS_M[ring - 1] + RINGS_M[ring]) / 2.0, side - TAU / 16.0),
                RINGS_M[ring] * 0.62,
                side - rng.random_range(0.0..TAU / 8.0),
            ),
        };
        let mut roads = Vec::new();
        let turn = f64::from(rng.random_range(0..2_u8)) * TAU / 4.0;
        for (block, bearing) in BLOCKS_M[ring].into_iter().zip([bearing + turn, bearing + turn + TAU / 4.0]) {
            let (mut offset, mut reversed) = (-reach, false);
            while offset < reach {
                let [east, north] = polar(offset, bearing + TAU / 4.0);
                let heading = bearing + if reversed { TAU / 2.0 } else { 0.0 };
                let points: Vec<_> = line([centre[0] + east, centre[1] + north], heading, reach).collect();
                let inside: Vec<_> =
                    points.iter().map(|&point| self.district(point) == Some(district)).collect();
                let one_way = rng.random_bool([0.7, 0.25, 0.0][ring]);
                let mut start = 0;
                for run in inside.chunk_by(|a, b| a == b) {
                    if run[0] {
                        let stretch = start.max(1) - 1..(start + run.len() + 1).min(points.len());
                        roads.push((StreetClass::Local { district, one_way }, points[stretch].to_vec()));
                    }
                    start += run.len();
                }
                offset += block * rng.random_range(0.8..1.25);
                reversed ^= one_way;
            }
        }
        roads
    }
}

pub(super) fn draft(seed: u64) -> Draft {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let layout = Layout::new(&mut rng);
    let mut roads = layout.main_roads();
    let main = roads.len();
    for ring in 0..RINGS_M.len() {
        for sector in 0..if ring == 0 { 1 } else { ARTERIALS } {
            for north in [false, true] {
                roads.extend(layout.local_roads((ring, sector, north), &mut rng));
            }
        }
    }
    let lines: Vec<_> = roads.iter().map(|(_, points)| points.as_slice()).collect();
    let (junctions, streets) = junctions::cut(&lines, main, |a, b| roads[a].0.meets(roads[b].0));

    let mut draft = Draft::default();
    for (junction, &point) in junctions.iter().enumerate() {
        draft.nodes.push(Node::new((junction + 1).to_string(), Some(layout.warp(point))));
    }
    let mut main_arms = vec![0; junctions.len()];
    for street in streets {
        let kind = roads[street.road].0;
        let [start, end] = street.ends.map(|junction| junctions[junction]);
        let mut points: Vec<_> = [&[start], street.shape.as_slice(), &[end]].concat();
        let over_water = points.iter().filter(|&&point| layout.in_river(point)).count() as f64 * STEP_M;
        let built_over = matches!(kind, StreetClass::Local { .. }) && rng.random_bool(0.1);
        if built_over || over_water > LONGEST_BRIDGE_M {
            continue;
        }
        points.iter_mut().for_each(|point| *point = layout.warp(*point));
        let length_m = rounded(line_length(Planar, &points), 0);
        let [from, to] = street.ends.map(|junction| NodeId(junction as u32));
        let mut link = Link::from(Edge::new(from, to, length_m, 0.0));
        link.edge.speed_kmh = Some(kind.speed_kmh());
        link.edge.shape = points[1..points.len() - 1].to_vec();
        let back = (!matches!(kind, StreetClass::Local { one_way: true, .. })).then(|| link.reversed());
        draft.links.push(link);
        draft.links.extend(back);
        street.ends.iter().for_each(|&end| main_arms[end] += usize::from(street.road < main));
    }
    // Lights stand where main roads meet.
    draft.lit =
        (0..).map(NodeId).zip(main_arms).filter(|&(_, arms)| arms > 2).map(|(node, _)| node).collect();
    draft
}
