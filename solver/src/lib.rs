//! Plans a meeting: who travels with whom, by which streets, at what price.
