//! Joins the streets that groups drive into legs and platoons.

use std::io;

use platoon_common::protocol::Drive;
use platoon_common::results::{CostSplit, DrivenLeg, Platoon, Recording};
use platoon_common::units::Time;
use platoon_common::world::CostParts;
use platoon_common::{Network, NodeId, PodId, ProviderId, Sharing};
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

#[derive(Default)]
struct Track {
    driven: Driven,
    /// The end of its last street.
    node: Option<NodeId>,
    /// The group that it leads, or last led.
    group: Option<Group>,
}

/// Each record has its number among those of its kind, which orders those with the same time.
struct Group {
    /// The tracks of its pods.
    members: Vec<usize>,
    leg: (u64, DrivenLeg),
    platoon: Option<(u64, Platoon)>,
}

#[derive(Default)]
pub(super) struct Tracks {
    places: FxHashMap<PodId, usize>,
    tracks: Slab<Track>,
    opened: u64,
}

impl Tracks {
    /// A street extends the group's leg unless the group is new or has stood still. Says whether
    /// `provider_of` knew all its pods, of which there is at least one.
    pub(super) fn drive<'a>(
        &mut self,
        depart: Time,
        drive: Drive,
        (network, sharing, parts): (&Network, Sharing, Option<CostParts>),
        provider_of: impl Fn(&PodId) -> Option<&'a ProviderId>,
        recording: &mut Recording,
    ) -> io::Result<bool> {
        let Drive { pods, edge: id, arrive_s, .. } = drive;
        let edge = network.edge(id);
        let known = self
            .places
            .get(&pods[0])
            .and_then(|&place| self.tracks[place].group.take_if(|group| group.leg.1.pods == pods));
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
                let providers: Option<Vec<_>> = pods.iter().map(|pod| provider_of(pod).cloned()).collect();
                let Some(mut providers) = providers else { return Ok(false) };
                providers.sort_unstable();
                providers.dedup();
                let leg = new_leg();
                let platoon = (pods.len() > 1)
                    .then(|| (leg.0, Platoon::new(pods.clone(), providers, edge.from, depart)));
                let members =
                    pods.iter().map(|pod| self.regroup(pod, recording)).collect::<io::Result<_>>()?;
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
            let Some(Track { driven, node, .. }) = self.tracks.get_mut(member) else { continue };
            *node = Some(edge.to);
            driven.price += network.price(id, share);
            driven.platoon_m += if pods.len() > 1 { edge.length_m } else { 0.0 };
            split.into_iter().for_each(|split| driven.split += split);
        }
        let leader = group.members[0];
        self.tracks[leader].group = Some(group);
        Ok(true)
    }

    /// Ends the group that `pod` led, and gives the place of its track.
    fn regroup(&mut self, pod: &PodId, recording: &mut Recording) -> io::Result<usize> {
        let place = *self.places.entry(pod.clone()).or_insert_with(|| self.tracks.insert(Track::default()));
        file(self.tracks[place].group.take(), recording).map(|()| place)
    }

    /// Where a pod has got to, if it has driven.
    pub(super) fn position(&self, pod: &PodId) -> Option<NodeId> {
        self.tracks[*self.places.get(pod)?].node
    }

    /// Ends a pod's track, and gives what it drove.
    pub(super) fn end(&mut self, pod: &PodId, recording: &mut Recording) -> io::Result<Driven> {
        let Some(place) = self.places.remove(pod) else { return Ok(Driven::default()) };
        let track = self.tracks.remove(place);
        file(track.group, recording).map(|()| track.driven)
    }

    pub(super) fn end_all(&mut self, recording: &mut Recording) -> io::Result<()> {
        self.places.clear();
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
