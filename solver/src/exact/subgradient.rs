//! Raises the bound: projected subgradient steps along the mean of recent lightest paths.

use super::dual::Dual;

/// The part of a flow that is left after a step.
const MEMORY: f64 = 0.8;

/// A multiplier, which is a part of an arc's cost, and the flow that is its subgradient.
type Part = (f64, f64);

impl Dual<'_> {
    /// Moves weight to the links that the lightest paths take, by Polyak's step for a bound that is
    /// to rise by `rise`. Arcs move in proportion to their shared cost, up to `scale`.
    pub(crate) fn step(&mut self, rise: f64, scale: f64) {
        let mut has_flow = vec![false; self.area.arcs.len()];
        for (flow, link) in self.flows.iter_mut().zip(&self.area.links) {
            *flow = if *flow < 0.01 { 0.0 } else { *flow * MEMORY };
            has_flow[link.arc as usize] |= *flow > 0.0;
        }
        for &link in self.lightest.iter().flat_map(|lightest| &lightest.path) {
            self.flows[link as usize] += 1.0 - MEMORY;
            has_flow[self.area.links[link as usize].arc as usize] = true;
        }
        let with_flow = || (0..has_flow.len()).filter(|&arc| has_flow[arc]);

        let mut parts = std::mem::take(&mut self.parts);
        parts.clear();
        let mut norm = 0.0;
        for arc in with_flow() {
            let first = parts.len();
            self.gather(arc, &mut parts);
            norm += self.area.arcs[arc].street.tariff.shared.min(scale) * projected_norm(&parts[first..]);
        }
        self.effort.spend(self.flows.len() / 3 + 3 * parts.len());

        let sets = self.cliques.sets;
        let mut rest = &mut parts[..];
        for arc in with_flow().filter(|_| norm > 0.0) {
            let (users, tariff) = (self.area.users.of(arc), self.area.arcs[arc].street.tariff);
            let own;
            (own, rest) = rest.split_at_mut(users.len() + sets);
            // The cap keeps the sums exact enough that the parts never add up to more than the cost.
            let length = (tariff.shared.min(scale) * rise / norm).min(1e2 * tariff.shared);
            own.iter_mut().for_each(|(part, flow)| *part += length * *flow);
            let level = simplex_threshold(own, self.problem.fixed_cost(tariff));
            let multipliers = &mut self.multipliers[arc * sets..][..sets];
            multipliers
                .iter_mut()
                .zip(&own[users.len()..])
                .for_each(|(part, new)| *part = (new.0 - level).max(0.0));
            for (&link, new) in users.iter().zip(own) {
                let link = link as usize;
                if sets > 0 {
                    let charge = self.cliques.charge(self.area.links[link].trip, multipliers);
                    self.floors[link] = self.problem.marginal_cost(tariff, 1) + charge;
                }
                self.weights[link] = self.floors[link] + (new.0 - level).max(0.0);
            }
        }
        self.parts = parts;
    }

    /// Appends the parts into which an arc's cost is split: one for each link, then one for each
    /// clique.
    #[inline]
    fn gather(&self, arc: usize, parts: &mut Vec<Part>) {
        let users = self.area.users.of(arc).iter().map(|&link| link as usize);
        parts.extend(users.clone().map(|link| (self.weights[link] - self.floors[link], self.flows[link])));
        let (first, sets) = (parts.len(), self.cliques.sets);
        if sets > 0 {
            parts.extend(self.multipliers[arc * sets..][..sets].iter().map(|&part| (part, 0.0)));
            for link in users.filter(|&link| self.flows[link] > 0.0) {
                for &(set, coefficient) in &self.cliques.coefficients[self.area.links[link].trip as usize] {
                    parts[first + set].1 += coefficient * self.flows[link];
                }
            }
        }
    }
}

/// The squared norm of the subgradient, projected so that the parts keep their sum and none falls below zero.
fn projected_norm(parts: &[Part]) -> f64 {
    let (mut mean, mut spread) = (f64::NEG_INFINITY, 0.0);
    for _ in 0..2 {
        let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for &(part, flow) in parts {
            let free = f64::from(u8::from((part > 0.0) | (flow >= mean)));
            (count, sum, squares) = (count + free, sum + free * flow, squares + free * flow * flow);
        }
        mean = sum / count.max(1.0);
        spread = squares - sum * mean;
    }
    spread.max(0.0)
}

/// Projection onto a simplex (Michelot): what to take from every part so that what is left above
/// zero adds up to `budget`.
fn simplex_threshold(parts: &[Part], budget: f64) -> f64 {
    let mut level = f64::NEG_INFINITY;
    loop {
        let (mut count, mut sum) = (0.0, 0.0);
        for &(part, _) in parts {
            let above = f64::from(u8::from(part > level));
            (count, sum) = (count + above, sum + above * part);
        }
        let next = (sum - budget) / count;
        if count == 0.0 || next <= level {
            return level;
        }
        level = next;
    }
}
