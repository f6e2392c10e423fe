//! Checks assignments with the checker alone, which shares no code with the solver.

use platoon_bus::live::Assignment;
use platoon_model::check::{self, OwnRoute};
use platoon_model::units::within;
use platoon_model::{Meeting, MeetingId, Network, NodeName, Pod, Sharing};
use rustc_hash::FxHashMap;

/// Checks each assignment as it comes, and each meeting once all its assignments have. Those are
/// the coordinator's meetings, which may merge or split the ones that were sent.
pub(super) struct Audit<'a> {
    network: &'a Network,
    sharing: Sharing,
    incomplete: FxHashMap<MeetingId, Vec<(Pod, Assignment)>>,
}

impl<'a> Audit<'a> {
    pub(super) fn new(network: &'a Network, sharing: Sharing) -> Self {
        Self { network, sharing, incomplete: FxHashMap::default() }
    }

    /// The rule that the assignment of `pod`, which has its full id, is the first to break.
    pub(super) fn check(
        &mut self,
        origin: &NodeName,
        pod: Pod,
        own: OwnRoute,
        assignment: Assignment,
    ) -> Result<(), String> {
        let Assignment { route, price, transfer, .. } = &assignment;
        let ensure =
            |holds: bool, fault: &str| if holds { Ok(()) } else { Err(format!("pod {:?} {fault}", pod.id)) };
        // Sums of large costs differ by more than the tolerance with the order of their parts.
        let at_most = |value: f64, limit: f64| within(value, limit + 1e-9 * own.cost.max(limit.abs()));
        let node = self.network.find(origin.as_str());
        ensure(
            node.is_some_and(|node| route.takes(&pod, node, self.network)),
            "does not get to its destination",
        )?;
        let terms = route.terms(self.network, self.sharing);
        ensure(at_most(*price, terms.price) && at_most(terms.price, *price), "is told a wrong price")?;
        ensure(at_most(price + transfer, own.cost), "pays more than alone")?;
        let detour_kept = pod.max_detour.is_none_or(|factor| at_most(terms.length_m, factor * own.length_m));
        ensure(detour_kept, "breaks its detour limit")?;

        let (id, size) = (assignment.meeting.clone(), assignment.meeting_size);
        let mut met = self.incomplete.remove(&id).unwrap_or_default();
        met.push((pod, assignment));
        if met.len() < size {
            self.incomplete.insert(id, met);
            return Ok(());
        }
        let (balance, turnover) = met.iter().fold((0.0, 0.0), |(sum, all), (_, its)| {
            (sum + its.transfer, all + its.price + its.transfer.abs())
        });
        if !within(balance.abs(), 1e-9 * turnover) {
            return Err(format!("the transfers of meeting {id} add up to {balance}"));
        }
        let (pods, routes): (_, Vec<_>) = met.into_iter().map(|(pod, its)| (pod, its.route)).unzip();
        let mut meeting = Meeting::new(id, origin.clone(), pods);
        meeting.sharing = self.sharing;
        let checked = check::routes(self.network, &meeting, &routes);
        checked.map(drop).map_err(|violation| format!("in meeting {}, {violation}", meeting.id))
    }
}

#[cfg(test)]
mod tests {
    use platoon_model::fixtures::{leg, network};
    use platoon_model::protocol::Route;

    use super::*;

    /// Two pods from node 0 to node 1. Edge 0 is their own route, and edge 1 is over their detour limit.
    fn audit(edges: [u32; 2], prices: [f64; 2], transfers: [f64; 2]) -> Result<(), String> {
        let network = network(&[(0, 1, 100., 10.), (0, 1, 151., 12.), (0, 1, 110., 12.)]);
        let mut pods = [Pod::new("a", "A", "1"), Pod::new("b", "B", "1")];
        pods.iter_mut().for_each(|pod| pod.max_detour = Some(1.5));
        let mut audit = Audit::new(&network, Sharing::default());
        (0..2).try_for_each(|seat| {
            let route = Route::from_legs(&pods, &[leg(&["a", "b"], &[edges[seat]])]).remove(seat);
            let own = check::own_route(&network, &"0".into(), &pods[seat]).unwrap();
            let assignment = Assignment::new("m".into(), route, prices[seat], transfers[seat], 2);
            audit.check(&"0".into(), pods[seat].clone(), own, assignment)
        })
    }

    #[test]
    fn each_kind_of_wrong_assignment_is_caught() {
        assert_eq!(audit([0, 0], [5.0, 5.0], [1.0, -1.0]), Ok(()));
        for (fault, result) in [
            ("destination", audit([9, 9], [5.0, 5.0], [0.0, 0.0])),
            ("wrong price", audit([0, 0], [5.0, 4.0], [0.0, 0.0])),
            ("wrong price", audit([0, 0], [f64::NAN, 5.0], [0.0, 0.0])),
            ("more than alone", audit([0, 0], [5.0, 5.0], [6.0, -6.0])),
            ("detour", audit([1, 1], [6.0, 6.0], [0.0, 0.0])),
            ("add up", audit([0, 0], [5.0, 5.0], [1.0, 0.0])),
            ("disagree", audit([0, 2], [5.0, 6.0], [0.0, 0.0])),
        ] {
            assert!(result.as_ref().is_err_and(|error| error.contains(fault)), "{fault}: {result:?}");
        }
    }
}
