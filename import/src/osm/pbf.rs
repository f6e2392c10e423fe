//! `.osm.pbf`, in two passes: the highways, and then only the nodes that they use.

use osmpbf::{Blob, BlobDecode, BlobError, BlobReader, ErrorKind, PrimitiveBlock};
use platoon_input::{Fault, InputError};
use rayon::prelude::*;

use super::lights::is_signal;
use super::{Extract, Way, history};
use crate::remarks::quoted;
use crate::ways::{self, Use};

/// What a file's header may require of its reader.
const FEATURES: [&str; 4] = ["OsmSchema-V0.6", "DenseNodes", "LocationsOnWays", "Sort.Type_then_ID"];
const REWRITE: &str = "write it again with: osmium cat FILE -o map.osm.pbf";

/// Whether the bytes start with the header of a PBF file's first block.
pub(crate) fn is_one(bytes: &[u8]) -> bool {
    bytes.get(6..15) == Some(b"OSMHeader")
}

/// What `pick` finds in each block, in the file's order.
fn scan<T: Send>(blobs: &[Blob], pick: impl Fn(&PrimitiveBlock) -> Vec<T> + Sync) -> osmpbf::Result<Vec<T>> {
    let found = blobs.par_iter().map(|blob| {
        Ok(match blob.decode()? {
            BlobDecode::OsmData(block) => pick(&block),
            _ => Vec::new(),
        })
    });
    let found: Vec<osmpbf::Result<_>> = found.collect();
    Ok(found.into_iter().collect::<osmpbf::Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Dividing gives the very number that the same degrees are read as in XML.
fn degrees(nanodegrees: [i64; 2]) -> [f64; 2] {
    nanodegrees.map(|part| part as f64 / 1e9)
}

fn extract(blobs: &[Blob]) -> osmpbf::Result<Extract> {
    let found = scan(blobs, |block| {
        let ways = block.groups().flat_map(|group| group.ways()).filter_map(|way| {
            let usage = ways::classify(&way.tags().collect::<Vec<_>>())?;
            // With `LocationsOnWays`, the positions are here, and the file lists only nodes that have tags.
            let positions = way.node_locations().map(|at| degrees([at.nano_lon(), at.nano_lat()]));
            let nodes: Vec<_> = way.refs().zip(positions).collect();
            Some((Way { id: way.id(), usage, nodes: way.refs().collect() }, nodes))
        });
        ways.collect()
    })?;
    let (ways, on_ways): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let drivable = ways.iter().filter(|way| matches!(way.usage, Use::Drivable(_)));
    let mut wanted: Vec<_> = drivable.flat_map(|way| way.nodes.iter().copied()).collect();
    wanted.sort_unstable();
    wanted.dedup();
    let found = scan(blobs, |block| {
        let is_used = |id: i64| wanted.binary_search(&id).is_ok();
        let signal = |(key, value): (&str, &str)| is_signal(key, value);
        let mut found = Vec::new();
        for group in block.groups() {
            found.extend(
                group
                    .nodes()
                    .filter(|node| is_used(node.id()))
                    .map(|node| (node.id(), [node.nano_lon(), node.nano_lat()], node.tags().any(signal))),
            );
            found.extend(
                group
                    .dense_nodes()
                    .filter(|node| is_used(node.id()))
                    .map(|node| (node.id(), [node.nano_lon(), node.nano_lat()], node.tags().any(signal))),
            );
        }
        found
    })?;
    let lights = found.iter().filter(|&&(.., is_light)| is_light).map(|&(id, ..)| id).collect();
    let nodes = found.into_iter().map(|(id, nanodegrees, _)| (id, degrees(nanodegrees)));
    let nodes = nodes.chain(on_ways.into_iter().flatten()).collect();
    Ok(Extract { nodes, ways, lights, remark: String::new() })
}

fn unreadable(error: osmpbf::Error) -> Fault {
    match error.kind() {
        // osmpbf finds a block empty whose data is in a field that it does not decode.
        ErrorKind::Blob(BlobError::Empty) => {
            Fault::new("the PBF file is compressed with lz4, zstd or lzma, and platoon reads only zlib")
                .help(REWRITE)
        }
        _ => Fault::new(format!("the PBF file is damaged or cut short: {error}")).help("download it again"),
    }
}

fn check_features(header: &Blob) -> Result<(), Fault> {
    let header = header.to_headerblock().map_err(unreadable)?;
    match header.required_features().iter().find(|feature| !FEATURES.contains(&feature.as_str())) {
        None => Ok(()),
        Some(feature) if feature == "HistoricalInformation" => Err(history()),
        Some(feature) => Err(Fault::new(format!(
            "the PBF file needs the feature {}, which platoon lacks",
            quoted(feature)
        ))
        .help(REWRITE)),
    }
}

pub(crate) fn read(bytes: &[u8]) -> Result<Extract, InputError> {
    let blobs = BlobReader::new(bytes).collect::<osmpbf::Result<Vec<_>>>().map_err(unreadable)?;
    blobs.first().map_or(Ok(()), check_features)?;
    Ok(extract(&blobs).map_err(unreadable)?)
}
