//! Each form of input, on a small file of our own.

mod any_bytes;
mod bbox;
mod builtin;
mod compressed;
mod geojson;
mod gmns;
mod gmns_dialects;
mod lights;
mod matsim;
mod network_file;
mod order_exports;
mod orders;
mod osm;
mod sumo;
mod support;
mod tables;
mod tntp;
mod tntp_headers;
mod traffic;
mod workbook;
