//! Makes a smaller area of some of the links of another.

use platoon_model::search::Lists;

use super::{Arc, Area, Link, ORIGIN};
use crate::distance::Direction;
use crate::limit::Effort;
use crate::problem::Problem;
use crate::street::Street;

/// What each arc and link of an area has become part of in a narrower one.
pub(crate) struct Renumbering {
    pub(crate) arcs: Vec<Option<usize>>,
    pub(crate) links: Vec<Option<u32>>,
}

impl Area {
    /// The area of the links that `keep` picks, with its chains joined into single arcs.
    pub(crate) fn narrow(
        &self,
        problem: &Problem<'_>,
        keep: impl Fn(usize) -> bool,
        effort: &Effort<'_>,
    ) -> (Self, Renumbering) {
        effort.spend(100 + 4 * self.links.len() + 2 * self.arcs.len() + self.nodes * problem.trips.len() / 3);
        let kept = || self.links.iter().enumerate().filter(|&(link, _)| keep(link));
        let mut used = vec![false; self.arcs.len()];
        kept().for_each(|(_, link)| used[link.arc as usize] = true);
        let used = || self.arcs.iter().enumerate().filter(|&(at, _)| used[at]);
        let onward = self.onward(problem, used());

        let mut area = Self { nodes: 1, ..Self::default() };
        let mut numbers = vec![None; self.nodes];
        numbers[ORIGIN as usize] = Some(ORIGIN);
        let mut number = |node: u32| {
            *numbers[node as usize].get_or_insert_with(|| {
                area.nodes += 1;
                area.nodes as u32 - 1
            })
        };
        area.destinations = self.destinations.iter().map(|&node| number(node)).collect();
        let mut chain_of = vec![None; self.arcs.len()];
        let mut parts = Vec::new();
        for (first, arc) in used().filter(|(_, arc)| onward[arc.from as usize].is_none()) {
            let chain = || std::iter::successors(Some(first), |&at| onward[self.arcs[at].to as usize]);
            let to = chain().last().map_or(arc.to, |last| self.arcs[last].to);
            // No group gains by coming back to where it was.
            if to == arc.from {
                continue;
            }
            let mut street = Street { speed_kmh: arc.street.speed_kmh, ..Street::default() };
            let start = area.edges.len();
            for at in chain() {
                chain_of[at] = Some(area.arcs.len());
                street.extend(&self.arcs[at].street);
                area.edges.extend(self.edges(at as u32));
            }
            parts.push(chain().count());
            let edges = start..area.edges.len();
            area.arcs.push(Arc { from: number(arc.from), to: number(to), street, edges });
        }

        // By chain: the last trip seen on it, how many of its parts that has, and the new link.
        let mut tally = vec![(u32::MAX, 0, None); area.arcs.len()];
        let mut moved = vec![None; self.links.len()];
        let mut kept =
            kept().filter_map(|(at, link)| Some((at, link.trip, chain_of[link.arc as usize]?))).peekable();
        let mut own = Vec::new();
        for trip in 0..problem.trips.len() as u32 {
            while let Some((at, _, chain)) = kept.next_if(|link| link.1 == trip) {
                own.push((at, chain));
                let seen = if tally[chain].0 == trip { tally[chain].1 + 1 } else { 1 };
                tally[chain] = (trip, seen, (seen == parts[chain]).then_some(area.links.len() as u32));
                if seen == parts[chain] {
                    area.links.push(Link { arc: chain as u32, ..self.links[at] });
                }
            }
            own.drain(..).for_each(|(at, chain)| moved[at] = tally[chain].2);
        }
        area.index(problem);
        (area, Renumbering { arcs: chain_of, links: moved })
    }

    /// For each node in the middle of a chain, the arc that leads on.
    fn onward<'s>(
        &self,
        problem: &Problem<'_>,
        arcs: impl Iterator<Item = (usize, &'s Arc)>,
    ) -> Vec<Option<usize>> {
        // A fast pod may have to leave a slow one anywhere.
        if problem.speed_matters {
            return vec![None; self.nodes];
        }
        let mut ways = vec![[(0, 0); 2]; self.nodes];
        for (at, arc) in arcs {
            for (side, node) in [arc.to, arc.from].into_iter().enumerate() {
                let (count, last) = &mut ways[node as usize][side];
                (*count, *last) = (*count + 1, at);
            }
        }
        self.destinations.iter().chain([&ORIGIN]).for_each(|&node| ways[node as usize][0].0 = 0);
        let timed = problem.trips.iter().any(|trip| trip.limits.time_s.is_finite());
        let speed = |arc: usize| self.arcs[arc].street.speed_kmh;
        let onward = |ways: [(u32, usize); 2]| match ways {
            [(1, before), (1, after)] if !timed || speed(before) == speed(after) => Some(after),
            _ => None,
        };
        ways.into_iter().map(onward).collect()
    }

    fn index(&mut self, problem: &Problem<'_>) {
        let links = || self.links.iter().zip(0..).map(|(link, at)| (link, &self.arcs[link.arc as usize], at));
        self.users = Lists::new(self.arcs.len(), links().map(|(link, _, at)| (link.arc as usize, at)));
        self.hops = [Direction::To, Direction::From].map(|direction| {
            let hops = links().map(|(link, arc, at)| {
                let (here, next) =
                    if direction == Direction::To { (arc.to, arc.from) } else { (arc.from, arc.to) };
                (link.trip as usize * self.nodes + here as usize, (at, next))
            });
            Lists::new(problem.trips.len() * self.nodes, hops)
        });
        let usage = links().map(|(link, arc, _)| {
            let users = self.users.of(link.arc as usize);
            let suits = |&&other: &&u32| {
                problem.are_compatible(link.trip as usize, self.links[other as usize].trip as usize)
            };
            let is_worth_counting = problem.has_incompatibilities() && users.len() <= 32;
            let company = if is_worth_counting { users.iter().filter(suits).count() } else { users.len() }
                .min(problem.max_size);
            arc.street.usage(problem.trips[link.trip as usize].pod.max_speed_kmh, problem.share(company))
        });
        self.usage = usage.collect();
    }
}
