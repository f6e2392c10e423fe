//! Plans a meeting: who travels with whom, by which streets, at what price.
//!
//! A [`Solver`] does no I/O, and time counts only under a caller's deadline.
//! `docs/solver.md` explains the method.
//!
//! Inside, a pod that has somewhere to go is a **trip**, and a plan is a **tree** of **steps**.

mod chains;
mod distance;
mod estimate;
mod exact;
mod goal;
mod ilp;
mod insertion;
mod limit;
mod local_search;
mod method;
mod optimal;
mod overlap;
mod periods;
mod plan;
mod problem;
mod resources;
mod route;
mod solution;
mod street;
mod tree;

use std::collections::BTreeSet;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::units::{TOLERANCE, rounded};
use platoon_model::{EdgeId, Leg, Meeting, Method, Network, NodeId, Plan, Pod, Unroutable, check};

use distance::{Direction, Index, Metric};
#[doc(hidden)]
pub use estimate::{Estimator, IntendedRoute, RouteTree};
use goal::Goal;
use limit::Effort;
pub use limit::Limit;
use local_search::LocalSearch;
#[doc(hidden)]
pub use periods::Solvers;
use problem::{Problem, Trip, cheaper};
use resources::Resources;
use route::{Route, Router};
use solution::Solution;
use tree::Tree;

/// Where the streets have more different costs than this, ties are too rare to look for.
const MAX_COSTS_FOR_TIES: usize = 100;

/// The most work that goes into each plan that ties with the best.
const WORK_PER_TIE: u64 = 5_000;

/// Plans meetings on one network. A clone shares the network's index, so keep one for each thread.
///
/// No result depends on what was solved before.
#[derive(Clone)]
pub struct Solver {
    network: Network,
    router: Router,
    estimator: Estimator,
    has_ties: bool,
}

impl Solver {
    /// Indexes `network`. The parts of the index that depend on costs are made when a call first
    /// needs them, once for all clones.
    pub fn new(network: Network) -> Self {
        Self::with(Index::new(network.clone()), network)
    }

    /// The solver that [`Solver::new`] gives for `network`, made faster where that has the same open
    /// streets as this one's.
    #[doc(hidden)]
    #[must_use]
    pub fn repriced(&self, network: Network) -> Self {
        Self::with(self.router.distances.index.repriced(network.clone()), network)
    }

    /// Finishes the index now, for a caller with deadlines: otherwise the first calls spend part of
    /// their time on it.
    #[doc(hidden)]
    #[must_use]
    pub fn prepared(self) -> Self {
        self.router.distances.index.prepare();
        self
    }

    fn with(index: Index, network: Network) -> Self {
        let mut costs = BTreeSet::new();
        let has_ties = network.edge_ids().all(|edge| {
            let tariff = network.tariff(edge);
            costs.insert([tariff.shared, tariff.own].map(f64::to_bits));
            costs.len() <= MAX_COSTS_FOR_TIES
        });
        let router = Router::new(&network, index);
        let estimator = Estimator { network: network.clone(), distances: router.distances.clone() };
        Self { estimator, router, network, has_ties }
    }

    /// The network that it plans on.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Plans a meeting. `solve_ms` is left at 0 for the caller, who owns the clock.
    ///
    /// # Errors
    /// The meeting's [faults](Meeting::faults).
    pub fn solve(&mut self, meeting: &Meeting, method: Method, limit: Limit<'_>) -> Result<Plan, InputError> {
        let origin = self.begin(meeting)?;
        let mut plan = Plan::new(meeting.id.clone());
        let (mut routed, mut trips, mut routes) = (Vec::new(), Vec::new(), Vec::new());
        for pod in &meeting.pods {
            let destination = self.network.require("destination", pod.destination.as_str())?;
            let Some(own) = self.route(origin, pod, false) else {
                plan.unroutable.push(self.unroutable(origin, destination, pod));
                continue;
            };
            routed.push((pod, own.cost));
            if destination != origin {
                let mut limits = Resources::allowed(pod);
                if let Some(factor) = pod.max_detour {
                    limits.length_m = limits.length_m.min(factor * own.used.length_m + TOLERANCE);
                }
                limits.price = pod.max_cost.unwrap_or(own.cost) + TOLERANCE;
                trips.push(Trip {
                    pod,
                    destination,
                    limits,
                    solo_price: own.cost + TOLERANCE,
                    least_cost: own.cost,
                    least_length_m: self.least_length_m(origin, destination),
                });
                routes.push(own.edges);
            }
        }
        let problem = Problem::new(&self.network, self.router.tariffs, origin, meeting.sharing, trips);
        let own = Tree::paths(&problem, &routes);
        let start = if method == Method::Alone {
            overlap::apart(&problem, own)
        } else {
            overlap::overlap(&problem, own)
        };
        let incumbent = method::run(method, &problem, start, &mut self.router, limit);
        plan::fill(&mut plan, &problem, incumbent, &routed);
        Ok(plan)
    }

    /// Plans again for pods that are under way, whose `standing` legs must pass [`check::legs`].
    ///
    /// Limits count as they do there: `max_cost` caps a price whether or not the pod shares, a pod
    /// without one has no cap, and `max_detour` is ignored. But a pod that stands alone at a price
    /// over its `max_cost` may go on alone for that.
    ///
    /// Gives `standing` alone unless something cheaper is found. Otherwise it gives the best plan
    /// found and then, up to `ties` in all, others of the same total in which some pod gets another
    /// price, length or time. Those are looked for only where the streets have at most 100
    /// different costs, as on a grid, with up to 5,000 more units of work for each.
    ///
    /// [`Method::Overlap`] keeps every route and merges the groups that begin alike.
    ///
    /// # Errors
    /// The meeting's [faults](Meeting::faults), or the rule that `standing` breaks.
    pub fn replan(
        &mut self,
        meeting: &Meeting,
        standing: &[Leg],
        method: Method,
        limit: Limit<'_>,
        ties: usize,
    ) -> Result<Vec<Vec<Leg>>, InputError> {
        let origin = self.begin(meeting)?;
        let shares = |pod: &Pod| standing.iter().any(|leg| leg.pods.len() > 1 && leg.pods.contains(&pod.id));
        let mut lenient = meeting.clone();
        lenient.pods.iter_mut().filter(|pod| !shares(pod)).for_each(|pod| pod.max_cost = None);
        let terms = check::legs(&self.network, &lenient, standing)
            .map_err(|violation| Fault::new(format!("the standing plan breaks a rule: {violation}")))?;
        if method == Method::Alone {
            return Ok(vec![standing.to_vec()]);
        }
        let mut trips = Vec::new();
        for (pod, terms) in meeting.pods.iter().zip(terms) {
            let destination = self.network.require("destination", pod.destination.as_str())?;
            if destination != origin {
                // The checker allows for more rounding than the solver does.
                let used = Resources { length_m: terms.length_m, time_s: terms.time_s, price: terms.price };
                let mut limits = Resources::allowed(pod).zip(used, f64::max);
                let solo_price = limits.price;
                if !shares(pod) {
                    limits.price = Resources::allowed(pod).price;
                }
                let (mut least_cost, mut least_length_m) = (0.0, 0.0);
                if method != Method::Overlap && !self.router.is_hurried(limit) {
                    let costs = self.router.distances.open(Metric::Cost, Direction::From, origin);
                    least_cost = self.router.distances.get(costs, destination);
                    least_length_m = self.least_length_m(origin, destination);
                }
                trips.push(Trip { pod, destination, limits, solo_price, least_cost, least_length_m });
            }
        }
        let problem = Problem::new(&self.network, self.router.tariffs, origin, meeting.sharing, trips);
        let before = Solution::new(&problem, Tree::from_legs(&problem, standing));
        let start = overlap::overlap(&problem, before.tree.platoons(&problem));
        let best = method::run(method, &problem, start, &mut self.router, limit).best;
        if !cheaper(best.cost, before.cost) {
            return Ok(vec![standing.to_vec()]);
        }
        let most = if method == Method::Overlap || !self.has_ties { 1 } else { ties };
        let effort = Effort::new(Limit::Work(WORK_PER_TIE.saturating_mul(most as u64)));
        let trees = LocalSearch { router: &mut self.router, effort: &effort }.ties(&problem, best, most);
        Ok(trees.iter().map(|tree| tree.legs(&problem)).collect())
    }

    /// The pod's own route: the cheapest within `max_length_m` and `max_time_s`, and the shorter
    /// among equals.
    pub fn own_route(&mut self, origin: NodeId, pod: &Pod) -> Option<Vec<EdgeId>> {
        self.router.distances.forget();
        self.route(origin, pod, false).map(|route| route.edges)
    }

    /// The pod's fastest route within `max_length_m`, whatever its `max_time_s`, and the cheaper
    /// among equals.
    pub fn fastest_route(&mut self, origin: NodeId, pod: &Pod) -> Option<Vec<EdgeId>> {
        self.router.distances.forget();
        self.route(origin, pod, true).map(|route| route.edges)
    }

    /// The length of the shortest route: infinite where there is none. Calls with one destination share
    /// their work.
    #[doc(hidden)]
    pub fn shortest_m(&mut self, origin: NodeId, destination: NodeId) -> f64 {
        let lengths = self.router.distances.open(Metric::Length, Direction::To, destination);
        self.router.distances.get(lengths, origin)
    }

    /// Its network, and quick estimates on that.
    #[doc(hidden)]
    pub fn estimator(&mut self) -> (&Network, &mut Estimator) {
        (&self.network, &mut self.estimator)
    }

    fn route(&mut self, origin: NodeId, pod: &Pod, fastest: bool) -> Option<Route> {
        self.network.nodes().get(origin.index())?;
        let mut limits = Resources { price: f64::INFINITY, ..Resources::allowed(pod) };
        if fastest {
            limits.time_s = f64::INFINITY;
        }
        let destination = self.network.find(pod.destination.as_str())?;
        let goal = Goal { fastest, ..Goal::alone(destination, pod.max_speed_kmh, limits) };
        self.router.own_route(origin, &goal)
    }

    /// See [`Trip::least_length_m`].
    fn least_length_m(&mut self, origin: NodeId, destination: NodeId) -> f64 {
        if !self.router.tariffs.has_own {
            return 0.0;
        }
        self.shortest_m(origin, destination)
    }

    /// Names the limit that leaves `pod` with no route.
    fn unroutable(&mut self, origin: NodeId, destination: NodeId, pod: &Pod) -> Unroutable {
        let shortest_m = self.shortest_m(origin, destination);
        let reason = match (self.route(origin, pod, true), pod.max_length_m, pod.max_time_s) {
            (Some(route), range, Some(limit)) => {
                let within = if range.is_some() { " within max_length_m" } else { "" };
                format!(
                    "the fastest route{within} takes {} s; max_time_s is {limit}",
                    rounded(route.used.time_s, 3)
                )
            }
            (_, Some(limit), _) if shortest_m.is_finite() => {
                format!("the shortest route is {} m; max_length_m is {limit}", rounded(shortest_m, 3))
            }
            _ => "no route leads from the origin to its destination".to_owned(),
        };
        Unroutable::new(pod.id.clone(), reason)
    }

    /// Checks a meeting, clears what is left of the last one, and gives its origin.
    fn begin(&mut self, meeting: &Meeting) -> Result<NodeId, InputError> {
        Faults::from_iter(meeting.faults(&self.network)).finish()?;
        self.router.distances.forget();
        Ok(self.network.require("origin", meeting.origin.as_str())?)
    }
}
