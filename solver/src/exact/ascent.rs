//! Raises the bound: projected subgradient steps along the mean of recent lightest paths.

use super::dual::Dual;

/// The part of a flow that is left after a step.
const MEMORY: f64 = 0.8;

/// A part of an arc's cost, and the flow that pulls it up.
type Part = (f64, f64);

impl Dual<'_> {
    /// Moves weight to the links that the lightest paths take, by Polyak's step for a bound that is
    /// to rise by `rise`. Arcs move in proportion to their cost, up to a cost of `scale`.
    pub(crate) fn step(&mut self, rise: f64, scale: f64) {
        let mut is_busy = vec![false; self.area.arcs.len()];
        for (flow, link) in self.flows.iter_mut().zip(&self.area.links) {
            *flow = if *flow < 0.01 { 0.0 } else { *flow * MEMORY };
            is_busy[link.arc as usize] |= *flow > 0.0;
        }
        for &link in self.lightest.iter().flat_map(|lightest| &lightest.path) {
            self.flows[link as usize] += 1.0 - MEMORY;
            is_busy[self.area.links[link as usize].arc as usize] = true;
        }
        let busy = || (0..is_busy.len()).filter(|&arc| is_busy[arc]);

        let mut parts = std::mem::take(&mut self.parts);
        parts.clear();
        let mut norm = 0.0;
        for arc in busy() {
            let first = parts.len();
            self.gather(arc, &mut parts);
            norm += self.area.arcs[arc].street.cost.min(scale) * spread_of_flows(&parts[first..]);
        }
        self.effort.spend(self.flows.len() / 3 + 3 * parts.len());

        let sets = self.rivals.sets;
        let mut rest = &mut parts[..];
        for arc in busy().filter(|_| norm > 0.0) {
            let (users, cost) = (self.area.users.of(arc), self.area.arcs[arc].street.cost);
            let own;
            (own, rest) = rest.split_at_mut(users.len() + sets);
            // The cap keeps the sums exact enough that the parts never add up to more than the cost.
            let length = (cost.min(scale) * rise / norm).min(1e2 * cost);
            own.iter_mut().for_each(|(part, flow)| *part += length * *flow);
            let level = water_level(own, cost * (1.0 - self.problem.follower_cost));
            let shared = &mut self.shared[arc * sets..][..sets];
            shared
                .iter_mut()
                .zip(&own[users.len()..])
                .for_each(|(part, new)| *part = (new.0 - level).max(0.0));
            for (&link, new) in users.iter().zip(own) {
                let link = link as usize;
                if sets > 0 {
                    let charge = self.rivals.charge(self.area.links[link].trip, shared);
                    self.floors[link] = cost * self.problem.follower_cost + charge;
                }
                self.weights[link] = self.floors[link] + (new.0 - level).max(0.0);
            }
        }
        self.parts = parts;
    }

    /// Appends the parts into which an arc's cost is split: one for each link, then one for each
    /// set of rivals.
    #[inline]
    fn gather(&self, arc: usize, parts: &mut Vec<Part>) {
        let users = self.area.users.of(arc).iter().map(|&link| link as usize);
        parts.extend(users.clone().map(|link| (self.weights[link] - self.floors[link], self.flows[link])));
        let (first, sets) = (parts.len(), self.rivals.sets);
        if sets > 0 {
            parts.extend(self.shared[arc * sets..][..sets].iter().map(|&part| (part, 0.0)));
            for link in users.filter(|&link| self.flows[link] > 0.0) {
                for &(set, stake) in &self.rivals.stakes[self.area.links[link].trip as usize] {
                    parts[first + set].1 += stake * self.flows[link];
                }
            }
        }
    }
}

/// The squared length of the direction, once parts that are zero are kept from falling.
fn spread_of_flows(parts: &[Part]) -> f64 {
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

/// What to take from every part so that what is left above zero adds up to `budget` (Michelot).
fn water_level(parts: &[Part], budget: f64) -> f64 {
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
