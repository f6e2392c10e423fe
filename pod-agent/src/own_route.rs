//! The route that a move would take alone.

use platoon_common::protocol::Route;
use platoon_common::units::TOLERANCE;
use platoon_common::{Move, Pod, Sharing, Terms};
use platoon_solver::Solver;

pub(crate) struct OwnRoute {
    pub(crate) route: Route,
    pub(crate) terms: Terms,
    /// No route meets the deadline, so this is the fastest one.
    pub(crate) rushed: bool,
    /// The length of the shortest route, which need not be this one.
    pub(crate) shortest_m: f64,
}

impl OwnRoute {
    /// None where no route is within the pod's range.
    pub(crate) fn of(task: &Move, pod: &Pod, solver: &mut Solver) -> Option<Self> {
        let mut punctual = pod.clone();
        punctual.max_time_s = task.deadline_s.map(|deadline| deadline - task.start_s);
        let has_time = punctual.max_time_s.is_none_or(|time_s| time_s >= -TOLERANCE);
        let own = has_time.then(|| solver.own_route(task.origin, &punctual)).flatten();
        let rushed = own.is_none();
        let route = Route::alone(pod, own.or_else(|| solver.fastest_route(task.origin, pod))?);
        let shortest_m = solver.shortest_m(task.origin, task.destination);
        Some(Self { terms: route.terms(solver.network(), Sharing::default()), route, rushed, shortest_m })
    }
}
