//! Heat maps, the HTML report and GeoJSON, made from results alone.
//!
//! Each function writes one whole file, which needs no other file and no network, and the same
//! input gives the same bytes. Plans and results must come from the network that is passed with them.
//!
//! The Rust here chooses and packs the data of a page; the files in `web/` draw it.

#![warn(clippy::wildcard_enum_match_arm)]

mod atlas;
mod geojson;
mod heatmap;
mod junctions;
mod page;
mod splits;
mod style;
mod sumo;
#[doc(hidden)]
pub mod text;

pub use atlas::has_lon_lat;
pub use geojson::{recorded_routes, routes_geojson};
pub use heatmap::heatmap;
#[doc(hidden)]
pub use page::LivePage;
pub use page::{comparison_page, load_page, recorded_page, run_page, sweep_page};
#[doc(hidden)]
pub use sumo::SumoScenario;
