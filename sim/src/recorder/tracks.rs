//! Joins the streets that groups drive into legs and platoons.

use std::io;

use platoon_common::protocol::Drive;
use platoon_common::results::{DrivenLeg, Platoon, Recording};
use platoon_common::units::Time;
use platoon_common::{Network, PodId, ProviderId, Sharing};
use rustc_hash::FxHashMap;
use slab::Slab;

/// What a pod that is under way has driven.
#[derive(Default)]
struct Track {
    /// The sum of its parts of the streets.
    price: f64,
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
        (network, sharing): (&Network, Sharing),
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
        let part = network.price(id, sharing.share(pods.len()));
        for &member in &group.members {
            self.tracks.get_mut(member).into_iter().for_each(|track| track.price += part);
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

    /// Ends a pod's track, and gives the sum of its parts of what it drove.
    pub(super) fn end(&mut self, pod: &PodId, recording: &mut Recording) -> io::Result<f64> {
        let Some(place) = self.places.remove(pod) else { return Ok(0.0) };
        let track = self.tracks.remove(place);
        file(track.group, recording).map(|()| track.price)
    }
}

fn file(group: Option<Group>, recording: &mut Recording) -> io::Result<()> {
    let Some(Group { leg: (number, leg), platoon, .. }) = group else { return Ok(()) };
    recording.legs.push((leg.depart_s, number), leg)?;
    let Some((number, platoon)) = platoon else { return Ok(()) };
    recording.summary.cross_provider_platoons += usize::from(platoon.providers.len() > 1);
    recording.platoons.push((platoon.formed_s, number), platoon)
}
