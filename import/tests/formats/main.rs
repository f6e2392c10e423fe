//! Each form of input, on a small file of our own.

mod any_bytes;
mod builtin;
mod gmns;
mod network_file;
mod order_exports;
mod orders;
mod osm;
mod support;
mod tables;
mod tntp;
mod traffic;
mod workbook;
