//! Gathers the pods that meet, plans them, mediates and publishes assignments.
