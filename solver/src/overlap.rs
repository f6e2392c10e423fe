//! Sharing with no change of route.

use crate::problem::Problem;
use crate::tree::Tree;

/// Each group by itself.
pub(crate) fn apart(problem: &Problem<'_>, groups: impl IntoIterator<Item = Tree>) -> Tree {
    let mut tree = Tree::new(problem.origin);
    groups.into_iter().for_each(|group| tree.graft(0, &group));
    tree
}

/// Each group in turn joins the first platoon that begins as it does, where no rule breaks.
pub(crate) fn overlap(problem: &Problem<'_>, groups: impl IntoIterator<Item = Tree>) -> Tree {
    let mut platoons: Vec<Tree> = Vec::new();
    for group in groups {
        let joined = platoons.iter_mut().any(|platoon| {
            let may_join = platoon.steps[1].edge == group.steps[1].edge
                && platoon.ends.len() + group.ends.len() <= problem.max_size
                && (!problem.has_incompatibilities()
                    || group.trips().all(|a| platoon.trips().all(|b| problem.are_compatible(a, b))));
            if !may_join {
                return false;
            }
            let (steps, ends) = (platoon.steps.len(), platoon.ends.len());
            platoon.overlay(&group);
            let valid = platoon.valid_cost(problem).is_some();
            if !valid {
                platoon.steps.truncate(steps);
                platoon.ends.truncate(ends);
            }
            valid
        });
        if !joined {
            platoons.push(group);
        }
    }
    apart(problem, platoons)
}
