//! Brings users' cities and orders in, as they really are.
//!
//! [`load_network`] reads any **source** of streets, and gives it traffic where it has none.
//! [`read_orders`] reads a table of orders. Both say in **notes** what they inferred or dropped, and
//! in **warnings** what looks wrong.

#![expect(clippy::wildcard_enum_match_arm, reason = "a reader passes over what it has no use for")]

mod bbox;
mod builtin;
mod crs;
mod draft;
mod finish;
mod format;
mod geojson;
mod gmns;
mod greens;
mod length;
mod link_list;
mod matsim;
mod nearest;
mod options;
mod orders;
mod osm;
mod paths;
mod published;
mod remarks;
mod source;
mod streets;
mod sumo;
mod table;
mod tntp;
mod traffic;
mod ways;
mod xml;

pub use bbox::BoundingBox;
pub use length::LengthUnit;
pub use options::NetworkOptions;
pub use orders::{DateOrder, OrderOptions, OrderTable, read_orders};
pub use source::{Imported, load_network};
