//! Whole-system tests, through the built command and real servers.

mod schema;
mod support;
