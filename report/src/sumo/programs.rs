//! The lights of a junction's streets as one fixed-time program.

use std::collections::BTreeSet;
use std::io::{self, Write};

use platoon_model::text::counted;
use platoon_model::{Network, Signal};

use super::junctions::Junction;
use super::xml;

/// Taken from the start of each red, so that a vehicle that cannot stop any more need not.
const AMBER_MS: i64 = 3000;
/// The most cycles of any one light in a program.
const MOST_CYCLES: i64 = 100;

/// A light in whole milliseconds, which is how SUMO counts time.
#[derive(Clone, Copy)]
struct Light {
    cycle: i64,
    offset: i64,
    green: i64,
}

impl Light {
    fn new(signal: Signal) -> Self {
        // The limit keeps every multiple of a cycle in range.
        let ms = |seconds: f64| ((seconds * 1000.0).round() as i64).min(1 << 50);
        let cycle = ms(signal.cycle_s).max(1);
        let offset = ms(signal.offset_s.rem_euclid(signal.cycle_s));
        Self { cycle, offset, green: ms(signal.green_s).max(1) }
    }

    fn state(self, time: i64) -> u8 {
        match (time - self.offset).rem_euclid(self.cycle) {
            phase if phase < self.green => b'g',
            phase if phase < self.green + AMBER_MS => b'y',
            _ => b'r',
        }
    }

    /// The times before `period` at which it may switch.
    fn switches(self, period: i64) -> impl Iterator<Item = i64> {
        let first = [0, self.green, self.green + AMBER_MS].map(|phase| (self.offset + phase) % self.cycle);
        let cycles = 0..=(period / self.cycle).min(MOST_CYCLES);
        cycles
            .flat_map(move |cycle| first.map(|time| time + cycle * self.cycle))
            .filter(move |&time| time < period)
    }
}

/// The light of each connection.
fn lights(network: &Network, junction: &Junction) -> Vec<Option<Light>> {
    junction
        .connections
        .iter()
        .map(|connection| network.edge(connection.from).signal.map(Light::new))
        .collect()
}

/// The time after which all the lights repeat, or else the longest that a program may be.
fn period(lights: &[Option<Light>]) -> Result<i64, i64> {
    let cycles = || lights.iter().flatten().map(|light| light.cycle);
    let shortest = cycles().min().unwrap_or(1);
    let mut multiples = (1..=MOST_CYCLES).map(|count| count * shortest);
    multiples.find(|period| cycles().all(|cycle| period % cycle == 0)).ok_or(MOST_CYCLES * shortest)
}

/// Of the green connections into one street, the straightest has the right of way.
fn state(junction: &Junction, lights: &[Option<Light>], time: i64) -> String {
    let mut states: Vec<_> =
        lights.iter().map(|light| light.map_or(b'g', |light| light.state(time))).collect();
    let mut start = 0;
    for merging in junction.connections.chunk_by(|a, b| a.to == b.to) {
        let green = (start..).zip(merging).filter(|&(index, _)| states[index] == b'g');
        if let Some((index, _)) = green.min_by(|a, b| a.1.turn.total_cmp(&b.1.turn)) {
            states[index] = b'G';
        }
        start += merging.len();
    }
    states.into_iter().map(char::from).collect()
}

/// Each phase's duration and state, from the time 0.
fn phases(network: &Network, junction: &Junction) -> Vec<(i64, String)> {
    let lights = lights(network, junction);
    let period = period(&lights).unwrap_or_else(|longest| longest);
    let switches = lights.iter().flatten().flat_map(|light| light.switches(period));
    let times = Vec::from_iter(switches.chain([0, period]).collect::<BTreeSet<_>>());
    times.windows(2).map(|span| (span[1] - span[0], state(junction, &lights, span[0]))).collect()
}

pub(super) fn warning(network: &Network, junctions: &[Junction]) -> Option<String> {
    let count = junctions.iter().filter(|junction| period(&lights(network, junction)).is_err()).count();
    (count > 0).then(|| {
        let junctions = counted(count, "junction");
        format!("at {junctions} the lights have different cycles, which SUMO keeps only for the first {MOST_CYCLES}")
    })
}

pub(super) fn write(network: &Network, junctions: &[Junction], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<tlLogics>")?;
    for junction in junctions.iter().filter(|junction| junction.is_lit(network)) {
        let id = xml::id(network.node(junction.node).name.as_str());
        writeln!(out, r#"  <tlLogic id="{id}" type="static" programID="0" offset="0">"#)?;
        for (duration_ms, state) in phases(network, junction) {
            writeln!(out, r#"    <phase duration="{}" state="{state}"/>"#, duration_ms as f64 / 1000.0)?;
        }
        writeln!(out, "  </tlLogic>")?;
        for (index, connection) in junction.connections.iter().enumerate() {
            writeln!(out, r#"  <connection {} tl="{id}" linkIndex="{index}"/>"#, connection.ends())?;
        }
    }
    writeln!(out, "</tlLogics>")
}

#[cfg(test)]
mod tests {
    use platoon_model::fixtures::numbered;
    use platoon_model::{Edge, EdgeId, NodeId};

    use super::super::junctions::Connection;
    use super::*;

    /// Two streets with these lights lead into a third, the first one straight on.
    fn merge(signals: [Signal; 2]) -> (Network, Junction) {
        let mut edges =
            [(0, 2), (1, 2), (2, 3)].map(|(from, to)| Edge::new(NodeId(from), NodeId(to), 9.0, 1.0));
        [edges[0].signal, edges[1].signal] = signals.map(Some);
        let connection = |from| Connection { from: EdgeId(from), to: EdgeId(2), turn: from.into() };
        (numbered(4, edges), Junction { node: NodeId(2), connections: vec![connection(0), connection(1)] })
    }

    #[test]
    fn lights_with_different_cycles_share_one_program() {
        let (network, junction) = merge([Signal::new(20.0, -15.0, 10.0), Signal::new(40.0, 30.0, 20.0)]);
        let phases: Vec<_> =
            phases(&network, &junction).iter().map(|(ms, state)| format!("{} {state}", ms / 1000)).collect();
        assert_eq!(phases, ["5 rG", "5 Gg", "3 Gy", "2 Gr", "3 yr", "7 rr", "5 Gr", "5 Gg", "3 yG", "2 rG"]);
        assert_eq!(warning(&network, &[junction]), None);
    }

    #[test]
    fn cycles_that_never_meet_get_a_warning() {
        let (network, junction) = merge([Signal::new(90.0, 0.0, 9.0), Signal::new(90.001, 0.0, 9.0)]);
        assert!(warning(&network, &[junction]).unwrap().starts_with("at 1 junction "));
    }
}
