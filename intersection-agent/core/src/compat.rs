//! Deprecated: pod-agents of earlier releases announce a pod to each node by itself. Each such announcement
//! becomes a timetable of one stop, under an id that names the node too.

use std::sync::Arc;

use platoon_model::protocol::{Announcement, Route, Stop, Timetable};
use platoon_model::{Network, NodeId, Pod, PodId, ProviderId};

fn id_at(node: NodeId, pod: &PodId) -> PodId {
    format!("{pod}\0{}", node.0).into()
}

pub(crate) fn timetable(node: NodeId, announcement: Announcement, network: &Network) -> Arc<Timetable> {
    let Announcement { mut pod, eta_s, onward, last_meeting, slack_m, wait_left_s, .. } = announcement;
    let route = Route::alone(&pod, onward);
    let stops = Vec::from_iter(route.starts_at(network, node).then_some(Stop(node, eta_s, 0)));
    pod.id = id_at(node, &pod.id);
    let mut timetable = Timetable::new(pod, route, stops);
    (timetable.last_meeting, timetable.slack_m, timetable.wait_left_s) = (last_meeting, slack_m, wait_left_s);
    timetable.into()
}

pub(crate) fn withdrawal(node: NodeId, provider: &ProviderId, pod: &PodId) -> Arc<Timetable> {
    Timetable::new(Pod::new(id_at(node, pod), provider.clone(), ""), Route::default(), Vec::new()).into()
}
