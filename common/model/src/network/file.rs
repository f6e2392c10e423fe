//! The network file, `platoon-network/1`.

use std::io::{self, Write};
use std::path::Path;

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::outline::{Lines, Outline};
use super::unknown_keys::UnknownKeys;
use super::{Edge, Network, NetworkInfo, Node, Signal};
use crate::{NodeId, NodeName};
use platoon_input::{self as input, Fault, Faults, InputError};

const FORMAT: &str = "platoon-network/1";
const HELP: &str =
    "a network file has a format, nodes with an id, and edges with from, to, length_m and density";

/// A road network for platoon.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(title = "platoon network")]
struct NetworkFile {
    /// The format and its version.
    #[schemars(extend("const" = FORMAT))]
    format: String,
    #[serde(flatten)]
    info: NetworkInfo,
    /// The intersections.
    nodes: Vec<NodeRecord>,
    /// The streets: directed, possibly parallel, and named by their index in this list.
    edges: Vec<EdgeRecord>,
}

/// An intersection.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Node")]
struct NodeRecord {
    id: NodeName,
    /// Easting or longitude.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    x: Option<f64>,
    /// Northing or latitude.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    y: Option<f64>,
}

/// A street, in one direction.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Edge")]
struct EdgeRecord {
    from: NodeName,
    to: NodeName,
    #[schemars(range(min = 0))]
    length_m: f64,
    /// The edge's cost: vehicles per hour per km.
    #[schemars(range(min = 0))]
    density: f64,
    /// The most that anyone drives on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.001))]
    speed_kmh: Option<f64>,
    /// The `[x, y]` points between its ends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shape: Vec<[f64; 2]>,
    /// The traffic light at its end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    signal: Option<Signal>,
}

impl NetworkFile {
    fn of(network: &Network) -> Self {
        let nodes = network.nodes().iter().map(|node| NodeRecord {
            id: node.name.clone(),
            x: node.position.map(|[x, _]| x),
            y: node.position.map(|[_, y]| y),
        });
        let edges = network.edges().iter().map(|edge| EdgeRecord {
            from: network.node(edge.from).name.clone(),
            to: network.node(edge.to).name.clone(),
            length_m: edge.length_m,
            density: edge.density,
            speed_kmh: edge.speed_kmh,
            shape: edge.shape.clone(),
            signal: edge.signal,
        });
        let info = network.info().clone();
        Self { format: FORMAT.into(), info, nodes: nodes.collect(), edges: edges.collect() }
    }

    fn into_network(self, lines: &Lines) -> Result<Network, InputError> {
        input::expect_format(&self.format, FORMAT)?;
        let ids: FxHashMap<_, _> = self.nodes.iter().map(|node| &node.id).zip((0..).map(NodeId)).collect();
        let mut faults = Faults::default();
        let mut edges = Vec::with_capacity(self.edges.len());
        for (index, record) in self.edges.into_iter().enumerate() {
            let [from, to] =
                [&record.from, &record.to].map(|name| {
                    ids.get(name).copied().unwrap_or_else(|| {
                        let cause = format!("edge {index} names {name:?}, which is not a node");
                        faults.push(lines.at_edge(
                            index,
                            Fault::new(cause).help("add it to \"nodes\", or correct the edge"),
                        ));
                        NodeId(0)
                    })
                });
            let EdgeRecord { length_m, density, speed_kmh, shape, signal, .. } = record;
            edges.push(Edge { from, to, length_m, density, speed_kmh, shape, signal });
        }
        let nodes =
            self.nodes.iter().map(|node| Node::new(node.id.clone(), node.x.zip(node.y).map(Into::into)));
        if self.nodes.is_empty() {
            return Err(Fault::new("the network has no nodes").help(HELP).into());
        }
        faults.finish_with(Network::checked(self.info, nodes.collect(), edges, lines))
    }

    /// Reads a faulty file again, one node and edge at a time, to find all its faults and their lines.
    fn diagnose(text: &str) -> Option<InputError> {
        let outline = Outline::of(text)?;
        let mut faults = Faults::default();
        let nodes: Vec<_> = outline.nodes.iter().map(|item| faults.take(item.parse("node", HELP))).collect();
        let edges: Vec<_> = outline.edges.iter().map(|item| faults.take(item.parse("edge", HELP))).collect();
        // With a node unread, sound edges would seem to dangle.
        let Some(nodes) = nodes.into_iter().collect::<Option<Vec<NodeRecord>>>() else {
            return faults.finish().err();
        };
        let stand_in = || {
            let (from, to) = (nodes.first()?.id.clone(), nodes.first()?.id.clone());
            let (length_m, density, speed_kmh, shape, signal) = Default::default();
            Some(EdgeRecord { from, to, length_m, density, speed_kmh, shape, signal })
        };
        let edges = edges.into_iter().filter_map(|edge| edge.or_else(stand_in)).collect();
        let file = Self { format: FORMAT.into(), info: NetworkInfo::default(), nodes, edges };
        faults.finish_with(file.into_network(&outline.lines())).err()
    }
}

impl Network {
    /// Reads a network file.
    ///
    /// # Errors
    /// Names the file and all that is wrong with it.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::from_json(&input::read_text(path)?).map_err(|error| error.in_file(path))
    }

    /// Parses the text of a network file.
    ///
    /// # Errors
    /// Names all that is wrong with it.
    pub fn from_json(text: &str) -> Result<Self, InputError> {
        Self::parse(text, &mut UnknownKeys::default())
    }

    /// As [`Network::from_json`], with a warning for each key that is ignored.
    #[doc(hidden)]
    pub fn from_json_with_warnings(text: &str) -> Result<(Self, Vec<String>), InputError> {
        let mut unknown = UnknownKeys::default();
        let network = Self::parse(text, &mut unknown)?;
        Ok((network, unknown.warnings(|| schemars::schema_for!(NetworkFile).to_value())))
    }

    fn parse(text: &str, unknown: &mut UnknownKeys) -> Result<Self, InputError> {
        #[derive(Deserialize)]
        struct Header {
            format: String,
        }
        let mut json = serde_json::Deserializer::from_str(text);
        let parsed = serde_ignored::deserialize(&mut json, |path| unknown.count(&path))
            .and_then(|file: NetworkFile| json.end().map(|()| file))
            .map_err(|error| Fault::from(error).help(HELP).into());
        if let Ok(file) = &parsed {
            Self::check_size(file.nodes.len(), file.edges.len())?;
        }
        parsed.and_then(|file| file.into_network(&Lines::default())).or_else(|first| {
            let Ok(header) = serde_json::from_str::<Header>(text) else { return Err(first) };
            // A later version may not parse as this one, and its version is the better message.
            input::expect_format(&header.format, FORMAT)?;
            Err(NetworkFile::diagnose(text).unwrap_or(first))
        })
    }

    /// Writes a network file, with a line for each node and edge.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        fn list<T: Serialize>(out: &mut impl Write, name: &str, items: &[T]) -> io::Result<()> {
            write!(out, ",\n\"{name}\":[")?;
            for (index, item) in items.iter().enumerate() {
                out.write_all(if index == 0 { b"\n" } else { b",\n" })?;
                serde_json::to_writer(&mut *out, item)?;
            }
            out.write_all(b"]")
        }
        let file = NetworkFile::of(self);
        write!(out, "{{\"format\":\"{FORMAT}\"")?;
        for (key, value) in serde_json::to_value(&file.info)?.as_object().into_iter().flatten() {
            write!(out, ",\n\"{key}\":{value}")?;
        }
        list(&mut out, "nodes", &file.nodes)?;
        list(&mut out, "edges", &file.edges)?;
        out.write_all(b"}\n")
    }

    /// The text that [`Network::write_json`] writes.
    pub fn to_json(&self) -> String {
        let mut json = Vec::new();
        self.write_json(&mut json).expect("writing to memory cannot fail");
        String::from_utf8(json).expect("JSON is UTF-8")
    }

    /// The JSON Schema of a network file.
    pub fn json_schema() -> String {
        format!("{:#}\n", schemars::schema_for!(NetworkFile).to_value())
    }
}

/// A network travels as its file does: with densities, and without any repricing.
impl Serialize for Network {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        NetworkFile::of(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Network {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        NetworkFile::deserialize(deserializer)?
            .into_network(&Lines::default())
            .map_err(serde::de::Error::custom)
    }
}
