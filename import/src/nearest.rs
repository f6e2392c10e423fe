//! The nearest of a set of places.

use platoon_model::Coordinates;
use platoon_model::geometry::{Point, in_space};
use rstar::RTree;
use rstar::primitives::GeomWithData;

pub(crate) struct Nearest<T> {
    coordinates: Coordinates,
    tree: RTree<GeomWithData<[f64; 3], T>>,
}

impl<T: Copy + Ord> Nearest<T> {
    pub(crate) fn new(coordinates: Coordinates, places: impl Iterator<Item = (Point, T)>) -> Self {
        let places = places.map(|(point, item)| GeomWithData::new(in_space(coordinates, point), item));
        Self { coordinates, tree: RTree::bulk_load(places.collect()) }
    }

    /// The nearest place, and the least among equals.
    pub(crate) fn to(&self, point: Point) -> Option<T> {
        let nearest = self.tree.nearest_neighbors(&in_space(self.coordinates, point));
        nearest.into_iter().map(|place| place.data).min()
    }
}
