//! `.osm.pbf`, in two passes: the highways, and then only the nodes that they use.

use osmpbf::{Blob, BlobDecode, BlobReader, PrimitiveBlock};
use platoon_common::input::{Fault, InputError};
use rayon::prelude::*;

use super::{Extract, Way, tags};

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

fn extract(bytes: &[u8]) -> osmpbf::Result<Extract> {
    let blobs = BlobReader::new(bytes).collect::<osmpbf::Result<Vec<_>>>()?;
    let ways = scan(&blobs, |block| {
        let ways = block.groups().flat_map(|group| group.ways()).filter_map(|way| {
            let usage = tags::classify(&way.tags().collect::<Vec<_>>())?;
            Some(Way { id: way.id(), usage, nodes: way.refs().collect() })
        });
        ways.collect()
    })?;
    let drivable = ways.iter().filter(|way| matches!(way.usage, tags::Use::Drivable(_)));
    let mut wanted: Vec<_> = drivable.flat_map(|way| way.nodes.iter().copied()).collect();
    wanted.sort_unstable();
    wanted.dedup();
    let nodes = scan(&blobs, |block| {
        let nodes = block.groups().flat_map(|group| {
            let plain = group.nodes().map(|node| (node.id(), [node.nano_lon(), node.nano_lat()]));
            plain.chain(group.dense_nodes().map(|node| (node.id(), [node.nano_lon(), node.nano_lat()])))
        });
        // Dividing gives the very number that the same degrees are read as in XML.
        let used = nodes.filter(|(id, _)| wanted.binary_search(id).is_ok());
        used.map(|(id, nanodegrees)| (id, nanodegrees.map(|part| part as f64 / 1e9))).collect()
    })?;
    Ok(Extract { nodes, ways })
}

pub(crate) fn read(bytes: &[u8]) -> Result<Extract, InputError> {
    extract(bytes).map_err(|error| {
        Fault::new(format!("the PBF file is damaged or cut short: {error}")).help("download it again").into()
    })
}
