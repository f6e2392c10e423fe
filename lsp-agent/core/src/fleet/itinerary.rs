//! How a pod gets to an order with enough left in its battery to deliver it and reach a depot.

use platoon_model::world::Period;
use platoon_model::{FleetSpec, NodeId, Order};

use super::routes::{Routes, Way};

/// Sums of street lengths in different orders differ by far less.
const ROUNDING_M: f64 = 1e-4;

pub(super) fn reaches(range_m: f64, length_m: f64) -> bool {
    length_m <= range_m + ROUNDING_M
}

/// What a pod does first.
#[derive(Debug, Clone, Copy)]
pub(super) enum NextMove {
    /// It is at the order's origin.
    Deliver(Drive),
    DriveEmpty(Drive),
    /// It is at a depot, and needs this range.
    Charge(f64),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Drive {
    pub(super) to: NodeId,
    pub(super) length_m: f64,
    pub(super) time_s: f64,
    /// The range that it must have left there.
    pub(super) reserve_m: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Itinerary {
    pub(super) first: NextMove,
    /// All the driving and all the charging before it can load.
    pub(super) empty_s: f64,
    pub(super) charging_s: f64,
    pub(super) delivery_s: f64,
}

/// Which routes a pod reckons with. It takes the shortest only where its battery leaves no choice.
#[derive(Clone, Copy)]
enum Measure {
    Own,
    Shortest,
}

impl Measure {
    fn drive(self, way: Way, to: NodeId, reserve_m: f64) -> Drive {
        let length_m = match self {
            Self::Own => way.own_m,
            Self::Shortest => way.shortest_m,
        };
        Drive { to, length_m, time_s: way.own_s, reserve_m }
    }
}

/// A way to a depot, perhaps by way of others.
#[derive(Clone, Copy)]
struct Label {
    depot: NodeId,
    length_m: f64,
    time_s: f64,
    drives: usize,
    first: Option<Drive>,
}

impl Label {
    fn then(self, drive: Drive) -> Self {
        let (length_m, time_s) = (self.length_m + drive.length_m, self.time_s + drive.time_s);
        Self { depot: drive.to, length_m, time_s, drives: self.drives + 1, first: self.first.or(Some(drive)) }
    }

    /// With fewer drives among equals, a pod never goes round between depots that are no way apart.
    fn is_before(&self, other: &Self) -> bool {
        (self.length_m, self.drives) < (other.length_m, other.drives)
    }
}

pub(super) struct Planner<'a> {
    pub(super) routes: &'a mut Routes,
    pub(super) spec: &'a FleetSpec,
    pub(super) period: Period,
}

impl Planner<'_> {
    /// None if no charging on the way would let a pod that is at `node` serve the order.
    pub(super) fn itinerary(&mut self, node: NodeId, range_m: f64, order: &Order) -> Option<Itinerary> {
        [Measure::Own, Measure::Shortest]
            .into_iter()
            .find_map(|measure| self.plan(measure, node, range_m, order))
    }

    /// Whether a pod that leaves some depot with a full battery could serve the order.
    pub(super) fn can_serve(&mut self, order: &Order) -> bool {
        let spec = self.spec;
        spec.depots.iter().any(|&depot| self.itinerary(depot, spec.full_range_m(), order).is_some())
    }

    /// The drive to each depot that is within range.
    pub(super) fn ways_home(&mut self, node: NodeId, range_m: f64) -> Vec<Drive> {
        let own = self.drives_to_depots(Measure::Own, node, range_m);
        if own.is_empty() { self.drives_to_depots(Measure::Shortest, node, range_m) } else { own }
    }

    /// The shortest drive to a depot.
    pub(super) fn way_home(&mut self, node: NodeId) -> Option<Drive> {
        self.nearest_depot(Measure::Own, node)
    }

    fn nearest_depot(&mut self, measure: Measure, node: NodeId) -> Option<Drive> {
        self.drives_to_depots(measure, node, f64::INFINITY)
            .into_iter()
            .min_by(|a, b| a.length_m.total_cmp(&b.length_m))
    }

    fn drives_to_depots(&mut self, measure: Measure, node: NodeId, range_m: f64) -> Vec<Drive> {
        let drives = self.spec.depots.iter().filter_map(|&depot| self.drive(measure, node, depot, 0.0));
        drives.filter(|drive| reaches(range_m, drive.length_m)).collect()
    }

    fn drive(&mut self, measure: Measure, from: NodeId, to: NodeId, reserve_m: f64) -> Option<Drive> {
        Some(measure.drive(self.routes.way(self.period, from, to)?, to, reserve_m))
    }

    fn delivery(&mut self, measure: Measure, order: &Order) -> Option<Drive> {
        let mut way = self.routes.way(self.period, order.origin, order.destination)?;
        let most_m = order.limits.max_length_m.unwrap_or(f64::INFINITY);
        way.own_m = way.own_m.min(most_m);
        let home = self.nearest_depot(measure, order.destination)?;
        platoon_model::units::within(way.shortest_m, most_m)
            .then(|| measure.drive(way, order.destination, home.length_m))
    }

    fn plan(&mut self, measure: Measure, node: NodeId, range_m: f64, order: &Order) -> Option<Itinerary> {
        let delivery = self.delivery(measure, order)?;
        let (rest_m, delivery_s) = (delivery.length_m + delivery.reserve_m, delivery.time_s);
        let direct = self.drive(measure, node, order.origin, rest_m)?;
        if reaches(range_m, direct.length_m + rest_m) {
            let first =
                if node == order.origin { NextMove::Deliver(delivery) } else { NextMove::DriveEmpty(direct) };
            return Some(Itinerary { first, empty_s: direct.time_s, charging_s: 0.0, delivery_s });
        }

        let mut best: Option<(Label, Option<Drive>)> = None;
        for label in self.reachable_depots(measure, node, range_m) {
            let last = self.drive(measure, label.depot, order.origin, rest_m);
            let whole = last
                .filter(|last| reaches(self.spec.full_range_m(), last.length_m + rest_m))
                .map(|last| label.then(last));
            if let Some(whole) = whole.filter(|whole| best.is_none_or(|(best, _)| whole.is_before(&best))) {
                best = Some((whole, label.first));
            }
        }
        let (whole, to_depot) = best?;
        let first = match to_depot {
            Some(drive) if reaches(range_m, drive.length_m) => NextMove::DriveEmpty(drive),
            Some(drive) => NextMove::Charge(drive.length_m),
            None => NextMove::Charge(direct.length_m + rest_m),
        };
        let charging_s = (whole.length_m + rest_m - range_m).max(0.0) / self.spec.charge_m_per_s();
        Some(Itinerary { first, empty_s: whole.time_s, charging_s, delivery_s })
    }

    /// Dijkstra's algorithm over the depots, at each of which the pod can charge in full.
    fn reachable_depots(&mut self, measure: Measure, node: NodeId, range_m: f64) -> Vec<Label> {
        let start = Label { depot: node, length_m: 0.0, time_s: 0.0, drives: 0, first: None };
        let mut open = match self.spec.depots.contains(&node) {
            true => vec![start],
            false => self
                .drives_to_depots(measure, node, range_m)
                .into_iter()
                .map(|drive| start.then(drive))
                .collect(),
        };
        let mut settled: Vec<Label> = Vec::new();
        while let Some(label) =
            open.iter().copied().reduce(|best, next| if next.is_before(&best) { next } else { best })
        {
            settled.push(label);
            let onward = self.drives_to_depots(measure, label.depot, self.spec.full_range_m());
            open.extend(onward.into_iter().map(|drive| label.then(drive)));
            open.retain(|other| settled.iter().all(|done| done.depot != other.depot));
        }
        settled
    }
}
