//! Scenarios, the virtual clock, the in-process and cluster runners, results and the load generator.
