//! One meeting, with no simulation around it.

use std::path::Path;
use std::time::{Duration, Instant};

use platoon_import::NetworkOptions;
use platoon_model::{Meeting, Method, Network, Plan};
use platoon_solver::{Limit, Solver};

use crate::Error;

/// As in `platoon solve`.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Loads a network file, anything that `platoon import` reads, `builtin:grid` or `builtin:city`.
/// Warnings on it are logged through `tracing`.
///
/// ```
/// assert_eq!(platoon::load_network("builtin:grid")?.nodes().len(), 25);
/// # Ok::<(), platoon::Error>(())
/// ```
///
/// # Errors
/// All that is wrong with the source.
pub fn load_network(source: impl AsRef<Path>) -> Result<Network, Error> {
    let imported = platoon_import::load_network(source.as_ref(), &NetworkOptions::default())?;
    imported.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(imported.network)
}

/// Plans one meeting. After a minute it gives the best plan so far, whose status then says that it is
/// not proven. For many meetings on one network, a `platoon_solver::Solver` indexes it only once.
///
/// ```
/// use platoon::{Meeting, Method, Pod};
///
/// let network = platoon::load_network("builtin:grid")?;
/// let meeting = Meeting::new("m1", "11", vec![Pod::new("a", "A", "15"), Pod::new("b", "B", "15")]);
/// let plan = platoon::solve(&network, &meeting, Method::Optimal)?;
/// assert_eq!(plan.pods[0].terms.price, plan.pods[0].alone_cost / 2.0);
/// # Ok::<(), platoon::Error>(())
/// ```
///
/// # Errors
/// All that is wrong with the meeting.
pub fn solve(network: &Network, meeting: &Meeting, method: Method) -> Result<Plan, Error> {
    let mut solver = Solver::new(network.clone()).prepared();
    let start = Instant::now();
    let left = || TIME_LIMIT.saturating_sub(start.elapsed());
    let mut plan = solver.solve(meeting, method, Limit::Deadline(&left))?;
    plan.solve_ms = 1000.0 * start.elapsed().as_secs_f64();
    Ok(plan)
}
