//! The optimum by trying every plan, straight from the rules.
//!
//! A leg never needs a loop of its own: without it, all its pods drive less and pay no more.

use platoon_model::units::within;
use platoon_model::{Meeting, Network, NodeId, Pod, Sharing};

/// A pod with the limits that follow from its own route.
struct Limited<'a> {
    pod: &'a Pod,
    max_length_m: f64,
    /// If it shares nothing, and if it does.
    max_price: [f64; 2],
}

#[derive(Clone, Copy, Default)]
struct Driven {
    length_m: f64,
    time_s: f64,
    price: f64,
    has_shared: bool,
}

struct Rules<'a> {
    network: &'a Network,
    sharing: Sharing,
}

impl Rules<'_> {
    /// Calls `visit` at the end of every leg that `group` can drive on from the nodes in `path`.
    fn legs(
        &self,
        group: &[&Limited],
        path: &mut Vec<NodeId>,
        driven: Driven,
        visit: &mut dyn FnMut(NodeId, Driven),
    ) {
        let speed_kmh = group.iter().map(|member| member.pod.max_speed_kmh).fold(f64::INFINITY, f64::min);
        for &id in self.network.leaving(path[path.len() - 1]) {
            let (edge, tariff) = (self.network.edge(id), self.network.tariff(id));
            let driven = Driven {
                length_m: driven.length_m + edge.length_m,
                time_s: driven.time_s + edge.seconds(speed_kmh) + tariff.delay_s,
                price: driven.price + tariff.shared * self.sharing.share(group.len()) + tariff.own,
                has_shared: driven.has_shared || group.len() > 1,
            };
            let keeps = |member: &&Limited| {
                within(driven.length_m, member.max_length_m)
                    && within(driven.time_s, member.pod.max_time_s.unwrap_or(f64::INFINITY))
                    && within(driven.price, member.max_price[usize::from(driven.has_shared)])
            };
            if !path.contains(&edge.to) && group.iter().all(keeps) {
                visit(edge.to, driven);
                if !group.iter().any(|member| self.is_home(member.pod, edge.to)) {
                    path.push(edge.to);
                    self.legs(group, path, driven, visit);
                    path.pop();
                }
            }
        }
    }

    fn is_home(&self, pod: &Pod, node: NodeId) -> bool {
        self.network.node(node).name == pod.destination
    }

    /// The least sum of prices for pods at `node`, of which at most `most` go on together.
    fn split(&self, pods: &[&Limited], most: usize, node: NodeId, driven: Driven) -> f64 {
        let Some((&first, others)) = pods.split_first() else { return 0.0 };
        let mut best = f64::INFINITY;
        for choice in 0..1_usize << others.len() {
            let pick = |bit| {
                others.iter().enumerate().filter(move |(at, _)| choice >> at & 1 == bit).map(|(_, pod)| *pod)
            };
            let group: Vec<_> = pick(1).chain([first]).collect();
            let suit = group.iter().all(|a| group.iter().all(|b| a.pod.id == b.pod.id || a.pod.suits(b.pod)));
            if group.len() > most || !suit {
                continue;
            }
            let mut least = f64::INFINITY;
            self.legs(&group, &mut vec![node], driven, &mut |end, driven| {
                if driven.price * (group.len() as f64) < least {
                    let going: Vec<_> =
                        group.iter().copied().filter(|member| !self.is_home(member.pod, end)).collect();
                    let paid = driven.price * (group.len() - going.len()) as f64;
                    least = least.min(paid + self.split(&going, group.len() - 1, end, driven));
                }
            });
            if least < best {
                best = best.min(least + self.split(&pick(0).collect::<Vec<_>>(), most, node, driven));
            }
        }
        best
    }
}

/// The least total. For pods that are `under_way`, only the limits that they state count.
pub(crate) fn optimum(network: &Network, meeting: &Meeting, under_way: bool) -> f64 {
    let rules = Rules { network, sharing: meeting.sharing };
    let origin = network.find(meeting.origin.as_str()).unwrap();
    let mut pods = Vec::new();
    for pod in meeting.pods.iter().filter(|pod| !rules.is_home(pod, origin)) {
        let or_none = |limit: Option<f64>| limit.unwrap_or(f64::INFINITY);
        let mut limited =
            Limited { pod, max_length_m: or_none(pod.max_length_m), max_price: [f64::INFINITY; 2] };
        if under_way {
            limited.max_price = [or_none(pod.max_cost); 2];
        } else {
            let mut own = (f64::INFINITY, 0.0);
            rules.legs(&[&limited], &mut vec![origin], Driven::default(), &mut |end, driven| {
                let route = ((driven.price * 1e9).round() / 1e9, driven.length_m);
                own = if rules.is_home(pod, end) && route < own { route } else { own };
            });
            if own.0.is_infinite() {
                continue;
            }
            limited.max_price = [own.0, pod.max_cost.unwrap_or(own.0)];
            limited.max_length_m =
                limited.max_length_m.min(or_none(pod.max_detour.map(|factor| factor * own.1)));
        }
        pods.push(limited);
    }
    let most = meeting.sharing.max_platoon_size.unwrap_or(usize::MAX);
    rules.split(&pods.iter().collect::<Vec<_>>(), most, origin, Driven::default())
}
