//! Approval voting on plans that tie in cost.

use platoon_model::world::Voting;

/// The winner among `plans` plans, and the reason for the record.
///
/// A ballot's distance from a plan is the Hamming distance between the set that it approves and
/// the set that holds that plan alone. Ties go to the other rule, then to the earlier plan.
pub(super) fn elect(plans: usize, ballots: &[Vec<usize>], voting: Voting) -> (usize, &'static str) {
    let sum_and_max = |plan: usize| {
        let distances = ballots
            .iter()
            .map(|approved| if approved.contains(&plan) { approved.len() - 1 } else { approved.len() + 1 });
        distances.fold((0, 0), |(sum, max), distance| (sum + distance, distance.max(max)))
    };
    let winner = (0..plans).min_by_key(|&plan| voting.rank(sum_and_max(plan)));
    (winner.unwrap_or(0), voting.label())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minisum_follows_the_majority_and_minimax_spares_the_farthest_voter() {
        let ballots = [vec![0], vec![0], vec![1, 2]];
        assert_eq!(elect(3, &ballots, Voting::Minisum).0, 0);
        assert_eq!(elect(3, &ballots, Voting::Minimax).0, 1);
    }

    #[test]
    fn a_full_tie_goes_to_the_earlier_plan() {
        for voting in [Voting::Minisum, Voting::Minimax] {
            assert_eq!(elect(3, &[vec![2], vec![1]], voting).0, 1);
        }
    }
}
