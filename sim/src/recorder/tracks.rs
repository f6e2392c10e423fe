//! Joins the streets that groups drive into legs and platoons.

use std::io;
use std::sync::Arc;

use platoon_model::protocol::Drive;
use platoon_model::units::Time;
use platoon_model::world::CostParts;
use platoon_model::{MoveKey, Network, NodeId, PodId, ProviderId, Sharing};
use platoon_results::{CostSplit, DrivenLeg, Platoon, Recording};
use rustc_hash::FxHashMap;
use slab::Slab;

/// What one move has driven.
#[derive(Default, Clone, Copy)]
pub(super) struct Driven {
    /// The sum of its parts of the streets.
    pub(super) price: f64,
    /// The same in money, by what it is for.
    pub(super) split: CostSplit,
    pub(super) platoon_m: f64,
}

struct Track {
    provider: ProviderId,
    driven: Driven,
    /// The end of its last street.
    node: Option<NodeId>,
    /// The group that it leads, or last led.
    group: Option<Group>,
}

/// Each record has its number among those of its kind, which orders those with the same time.
struct Group {
    /// The tracks of its pods.
    members: Vec<MoveKey>,
    leg: (u64, DrivenLeg),
    platoon: Option<(u64, Platoon)>,
}

#[derive(Default)]
pub(super) struct Tracks {
    keys: FxHashMap<PodId, MoveKey>,
    tracks: Slab<Track>,
    opened: u64,
}

impl Tracks {
    pub(super) fn begin(&mut self, pod: PodId, provider: ProviderId) {
        let track = Track { provider, driven: Driven::default(), node: None, group: None };
        self.keys.entry(pod).or_insert_with(|| MoveKey(self.tracks.insert(track) as u32));
    }

    /// A street extends the group's leg unless the group is new or has stood still. Says whether all its pods,
    /// of which there is at least one, are under way.
    pub(super) fn drive(
        &mut self,
        depart: Time,
        drive: Drive,
        (network, sharing, parts): (&Network, Sharing, Option<CostParts>),
        recording: &mut Recording,
    ) -> io::Result<bool> {
        let Drive { pods, edge: id, arrive_s, .. } = drive;
        let edge = network.edge(id);
        let known = self.keys.get(&pods[0]).and_then(|key| {
            self.tracks[key.index()]
                .group
                .take_if(|group| Arc::ptr_eq(&group.leg.1.pods, &pods) || group.leg.1.pods == pods)
        });
        self.opened += 1;
        let new_leg = || (self.opened, DrivenLeg::new(pods.clone(), Vec::new(), depart, depart));
        let mut group = match known {
            Some(group) if group.leg.1.arrive_s == depart => group,
            Some(mut group) => {
                let (number, leg) = std::mem::replace(&mut group.leg, new_leg());
                recording.legs.push((leg.depart_s, number), leg)?;
                group
            }
            None => {
                let members: Option<Vec<_>> = pods.iter().map(|pod| self.keys.get(pod).copied()).collect();
                let Some(members) = members else { return Ok(false) };
                let mut providers = Vec::with_capacity(members.len());
                for key in &members {
                    let track = &mut self.tracks[key.index()];
                    providers.push(track.provider.clone());
                    file(track.group.take(), recording)?;
                }
                providers.sort_unstable();
                providers.dedup();
                let leg = new_leg();
                let platoon = (pods.len() > 1)
                    .then(|| (leg.0, Platoon::new(pods.clone(), providers, edge.from, depart)));
                Group { members, leg, platoon }
            }
        };

        group.leg.1.edges.push(id);
        group.leg.1.arrive_s = arrive_s;
        if let Some((_, platoon)) = &mut group.platoon {
            (platoon.ended_at, platoon.ended_s) = (edge.to, arrive_s);
            platoon.length_m += edge.length_m;
            platoon.driving_s += arrive_s - depart;
        }
        let share = sharing.share(pods.len());
        let split = parts.map(|parts| {
            let mut split = CostSplit::default();
            (split.tolls, split.supervision) = (share * parts.tolls, share * parts.supervision);
            (split.running, split.time) = (parts.running, parts.time);
            split
        });
        for &member in &group.members {
            let Some(Track { driven, node, .. }) = self.tracks.get_mut(member.index()) else { continue };
            *node = Some(edge.to);
            driven.price += network.price(id, share);
            driven.platoon_m += if pods.len() > 1 { edge.length_m } else { 0.0 };
            split.into_iter().for_each(|split| driven.split += split);
        }
        let leader = group.members[0].index();
        self.tracks[leader].group = Some(group);
        Ok(true)
    }

    /// Where a move that is under way has got to, if it has left its origin.
    pub(super) fn position(&self, pod: &PodId) -> Option<Option<NodeId>> {
        Some(self.tracks[self.keys.get(pod)?.index()].node)
    }

    /// Ends a pod's track, and gives what it drove.
    pub(super) fn end(&mut self, pod: &PodId, recording: &mut Recording) -> io::Result<Driven> {
        let Some(key) = self.keys.remove(pod) else { return Ok(Driven::default()) };
        let track = self.tracks.remove(key.index());
        file(track.group, recording).map(|()| track.driven)
    }

    pub(super) fn end_all(&mut self, recording: &mut Recording) -> io::Result<()> {
        self.keys.clear();
        self.tracks.drain().try_for_each(|track| file(track.group, recording))
    }
}

fn file(group: Option<Group>, recording: &mut Recording) -> io::Result<()> {
    let Some(Group { leg: (number, leg), platoon, .. }) = group else { return Ok(()) };
    recording.legs.push((leg.depart_s, number), leg)?;
    let Some((number, platoon)) = platoon else { return Ok(()) };
    recording.summary.cross_provider_platoons += usize::from(platoon.providers.len() > 1);
    recording.platoons.push((platoon.formed_s, number), platoon)
}
