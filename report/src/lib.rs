//! Heat maps, the HTML report and GeoJSON, made from results alone.
