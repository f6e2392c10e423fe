//! Heat maps, the HTML report and GeoJSON, made from results alone.
//!
//! Each function writes one whole file, which needs no other file and no network, and the same
//! input gives the same bytes. Plans and results must come from the network that is passed with them.
//!
//! The Rust here chooses and packs the data of a page; the files in `web/` draw it.

mod atlas;
mod compat;
mod geojson;
mod heatmap;
mod junctions;
mod page;
mod splits;
mod style;
mod sumo;
pub mod text;

pub use atlas::has_lon_lat;
pub use compat::*;
pub use geojson::recorded_routes;
pub use heatmap::heatmap;
pub use page::{LivePage, comparison_page, load_page, recorded_page, sweep_page};
pub use sumo::SumoScenario;
