//! Brings users' cities and orders in, as they really are.
//!
//! [`load_network`] reads any **source** of streets, and gives it traffic where it has none.
//! [`read_orders`] reads a table of orders. Both say in **notes** what they inferred or dropped, and
//! in **warnings** what looks wrong.

mod builtin;
mod draft;
mod gmns;
mod length;
mod nearest;
mod orders;
mod osm;
mod paths;
mod published;
mod remarks;
mod source;
mod streets;
mod table;
mod tntp;
mod traffic;

pub use length::LengthUnit;
pub use orders::{DateOrder, OrderOptions, OrderTable, read_orders};
pub use source::{Imported, NetworkOptions, load_network};
