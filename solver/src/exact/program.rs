//! The integer program of Sebe, Kraus, Müller and Westphal on an area, through good_lp.
//!
//! It lets trips part and share an arc again later, so its value is a lower bound.

use std::time::Duration;

use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

use super::area::{Area, ORIGIN};
use super::cliques::ConflictCliques;
use crate::distance::Direction;
use crate::problem::Problem;
use crate::resources::Resources;

/// The size to which totals are scaled, so that the solver's absolute tolerances are negligible.
const TOTAL: f64 = 1e6;

/// A solution of the program.
pub(crate) struct Flows {
    /// By trip: the arcs of its route.
    pub(crate) routes: Vec<Vec<u32>>,
    /// The program's least value, where the solver had the time to prove it.
    pub(crate) bound: Option<f64>,
}

/// Solves the program for a meeting with a plan that costs `known`. `None` where the solver finds
/// nothing in time.
pub(crate) fn solve(problem: &Problem<'_>, area: &Area, known: f64, time: Option<Duration>) -> Option<Flows> {
    let cliques = ConflictCliques::new(problem);
    let mut variables = ProblemVariables::new();
    let most_groups = if cliques.sets == 0 { 1.0 } else { problem.trips.len() as f64 };
    let groups = variables.add_vector(variable().integer().min(0).max(most_groups), area.arcs.len());
    let drives = variables.add_vector(variable().binary(), area.links.len());
    let leaders = groups.iter().zip(&area.arcs).map(|(&y, arc)| (y, problem.fixed_cost(arc.street.tariff)));
    let followers = drives
        .iter()
        .enumerate()
        .map(|(link, &x)| (x, problem.marginal_cost(area.arc_of(link).street.tariff, 1)));
    let costs = leaders.chain(followers);
    let mut model =
        variables.minimise(sum(costs.clone().map(|(x, cost)| (x, cost * TOTAL / known)))).using(microlp);

    for (arc, &y) in groups.iter().enumerate() {
        let mut coefficients = vec![Vec::new(); cliques.sets];
        for &link in area.users.of(arc) {
            let x = drives[link as usize];
            model.add_constraint((x - y).leq(0));
            let trip = area.links[link as usize].trip as usize;
            cliques.coefficients[trip]
                .iter()
                .for_each(|&(set, coefficient)| coefficients[set].push((x, coefficient)));
        }
        for set in coefficients.into_iter().filter(|set| set.iter().map(|term| term.1).sum::<f64>() > 1.0) {
            model.add_constraint((sum(set.into_iter()) - y).leq(0));
        }
    }
    for (trip, &destination) in area.destinations.iter().enumerate() {
        for node in 0..area.nodes as u32 {
            let terms = |direction, sign| {
                area.hops(direction, trip, node).iter().map(move |hop| (hop.0 as usize, sign))
            };
            let terms = terms(Direction::From, 1.0)
                .chain(terms(Direction::To, -1.0))
                .map(|(link, sign)| (drives[link], sign));
            if node != destination && terms.clone().next().is_some() {
                model.add_constraint(sum(terms).eq(f64::from(node == ORIGIN)));
            }
        }
        let limits = problem.trips[trip].widest_limits();
        let figures: [fn(&Resources) -> f64; 3] =
            [|used| used.length_m, |used| used.time_s, |used| used.price];
        for of in figures.into_iter().filter(|of| of(&limits).is_finite()) {
            model.add_constraint(
                sum(area.links_of(trip).map(|link| (drives[link], of(&area.usage[link])))).leq(of(&limits)),
            );
        }
    }

    if let Some(time) = time {
        model = model.with_time_limit(time.as_secs_f64());
    }
    let solution = model.solve().ok()?;
    let value = costs.map(|(x, cost)| solution.value(x).round() * cost).sum();
    // A least value above that of a known plan could only be numerical trouble.
    let is_proven = matches!(solution.status(), SolutionStatus::Optimal) && value <= known * (1.0 + 1e-9);
    let route = |trip| route(area, trip, |link| solution.value(drives[link]) > 0.5);
    Some(Flows {
        routes: (0..problem.trips.len()).map(route).collect::<Option<_>>()?,
        bound: is_proven.then_some(value),
    })
}

fn sum(terms: impl Iterator<Item = (Variable, f64)>) -> Expression {
    terms.fold(Expression::default(), |mut sum, (variable, factor)| {
        sum.add_mul(factor, variable);
        sum
    })
}

/// A trip's route within its flow, which may also hold loops that cost nothing.
fn route(area: &Area, trip: usize, drives: impl Fn(usize) -> bool) -> Option<Vec<u32>> {
    let mut onward = vec![None; area.nodes];
    let destination = area.destinations[trip];
    let mut stack = vec![destination];
    while let Some(node) = stack.pop() {
        for &(link, before) in area.hops(Direction::To, trip, node) {
            if drives(link as usize) && onward[before as usize].is_none() {
                onward[before as usize] = Some(area.links[link as usize].arc);
                stack.push(before);
            }
        }
    }
    let first = onward[ORIGIN as usize]?;
    Some(std::iter::successors(Some(first), |&arc| onward[area.arcs[arc as usize].to as usize]).collect())
}
