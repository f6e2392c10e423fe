//! Whole-system tests, through the built command and real servers.

mod access;
mod cluster;
mod compare;
mod compose;
mod containers;
mod deploy;
mod examples;
mod folder;
mod import;
mod live;
mod manual;
mod processes;
mod report;
mod run;
mod scenario;
mod schema;
mod solve;
mod support;
mod waiting;
