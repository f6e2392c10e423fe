//! The route that a move would take alone.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use platoon_model::protocol::{Message, Route, ToPod};
use platoon_model::units::TOLERANCE;
use platoon_model::world::Period;
use platoon_model::{Move, Pod, PodId, ProviderId, Sharing, Terms};
use platoon_solver::{Solver, Solvers};
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub(crate) struct OwnRoute {
    pub(crate) pod: Pod,
    pub(crate) route: Route,
    pub(crate) terms: Terms,
    /// No route meets the deadline, so this is the fastest one.
    pub(crate) rushed: bool,
    /// The length of the shortest route, which need not be this one.
    pub(crate) shortest_m: f64,
}

impl OwnRoute {
    /// None if the move names a node that the network lacks, or no route is within the pod's range.
    pub(crate) fn of(task: &Move, provider: &ProviderId, solvers: &mut Solvers) -> Option<Self> {
        let nodes = solvers.traffic().layout().nodes();
        nodes.get(task.origin.index())?;
        let destination = nodes.get(task.destination.index())?.name.clone();
        let pod = task.limits.pod(task.id.clone(), provider.clone(), destination);
        // A move that starts behind a closure sets out as if the city were open. The coordinator at its origin
        // then finds it a way, holds it or strands it.
        Self::search(task, &pod, solvers.at(task.start_s))
            .or_else(|| Self::search(task, &pod, solvers.get(Period::FIRST)))
    }

    fn search(task: &Move, pod: &Pod, solver: &mut Solver) -> Option<Self> {
        let mut punctual = pod.clone();
        punctual.max_time_s = task.deadline_s.map(|deadline| deadline - task.start_s);
        let has_time = punctual.max_time_s.is_none_or(|time_s| time_s >= -TOLERANCE);
        let own = has_time.then(|| solver.own_route(task.origin, &punctual)).flatten();
        let rushed = own.is_none();
        let route = Route::alone(pod, own.or_else(|| solver.fastest_route(task.origin, pod))?);
        let shortest_m = solver.shortest_m(task.origin, task.destination);
        let terms = route.terms(solver.network(), Sharing::default());
        Some(Self { pod: pod.clone(), route, terms, rushed, shortest_m })
    }
}

/// The own routes of moves that are still to come, for an idle thread to find. That changes no result.
#[derive(Clone, Default)]
pub struct RoutePrefetch(Arc<Mutex<Searches>>);

#[derive(Default)]
struct Searches {
    by_move: FxHashMap<PodId, Arc<Search>>,
    queue: VecDeque<Weak<Search>>,
}

struct Search {
    task: Move,
    provider: ProviderId,
    found: OnceLock<Option<OwnRoute>>,
}

impl Search {
    fn finish(&self, solvers: &mut Solvers) -> &Option<OwnRoute> {
        self.found.get_or_init(|| OwnRoute::of(&self.task, &self.provider, solvers))
    }
}

impl RoutePrefetch {
    /// Notes the move of an order that comes with its pod. Such a message is sent long before it is due.
    pub fn note(&self, message: &Message) {
        let Message::Pod(provider, _, ToPod::Dispatch(order)) = message else { return };
        let task = Move::delivery(order, order.release_s);
        let search = Arc::new(Search { task, provider: provider.clone(), found: OnceLock::new() });
        let mut searches = self.lock();
        searches.queue.push_back(Arc::downgrade(&search));
        searches.by_move.insert(search.task.id.clone(), search);
    }

    /// Finds the next route, and says whether there was one to find.
    pub fn work(&self, solvers: &mut Solvers) -> bool {
        let next = self.lock().queue.pop_front();
        next.map(|search| search.upgrade().map(|search| search.finish(solvers).is_some())).is_some()
    }

    pub(crate) fn take(&self, task: &Move, provider: &ProviderId, solvers: &mut Solvers) -> Option<OwnRoute> {
        let search = self.lock().by_move.remove(&task.id);
        match search {
            Some(search) => search.finish(solvers).clone(),
            None => OwnRoute::of(task, provider, solvers),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Searches> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
