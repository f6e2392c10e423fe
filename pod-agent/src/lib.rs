//! Drives a provider's pods, announces them and follows their assignments.
