use std::io::Write;

use crate::support::{Folder, assert_refused, load_file, load_folder, streets};
use crate::{geojson, gmns, matsim, network_file, osm, sumo, tntp};

pub(crate) fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn bzip2(text: &str) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

type Compress = fn(&str) -> Vec<u8>;
const CODECS: [(&str, Compress); 2] = [("gz", gzip), ("bz2", bzip2)];

#[test]
fn any_source_may_be_compressed_in_one_stream_or_several() {
    let map = osm::xml(&[(&[1, 2], osm::ROAD)]);
    for text in [&map, sumo::NET, matsim::NETWORK, geojson::STREETS, network_file::FILE] {
        let plain = load_file("a", text).unwrap().network;
        for (_, compress) in CODECS {
            for bytes in [compress(text), [compress(&text[..20]), compress(&text[20..])].concat()] {
                assert_eq!(load_file("a", bytes).unwrap().network.edges(), plain.edges());
            }
        }
    }
}

#[test]
fn the_files_of_a_folder_may_be_compressed() {
    let tntp = [("a_net.tntp", tntp::NET), ("a_node.tntp", tntp::NODES), ("a_trips.tntp", tntp::TRIPS)];
    for files in [&tntp[..], gmns::FILES, &[("town.net.xml", sumo::NET)]] {
        let plain = load_folder(files).unwrap().network;
        for (extension, compress) in CODECS {
            let folder = Folder::with(&[("notes", "")]);
            for (name, text) in files {
                std::fs::write(folder.path(&format!("{name}.{extension}")), compress(text)).unwrap();
            }
            assert_eq!(folder.load("", |_| {}).unwrap().network.edges(), plain.edges());
        }
    }
}

#[test]
fn a_compressed_copy_beside_its_file_is_not_a_second_network() {
    let folder = Folder::with(&[("a_net.tntp", tntp::NET.into()), ("a_net.tntp.gz", gzip(tntp::NET))]);
    assert_eq!(streets(&folder.load("", |_| {}).unwrap().network), "3>4 4>5 5>3");
}

#[test]
fn a_compressed_file_that_is_cut_short_is_refused() {
    for (_, compress) in CODECS {
        let bytes = compress(sumo::NET);
        assert_refused(load_file("a", &bytes[..bytes.len() - 3]), &["damaged or cut short"]);
    }
}
