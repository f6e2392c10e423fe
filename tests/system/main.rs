//! Whole-system tests, through the built command and real servers.

mod access;
mod cluster;
mod compare;
mod compose;
mod deploy;
mod examples;
mod import;
mod live;
mod manual;
mod report;
mod run;
mod scenario;
mod schema;
mod solve;
mod support;
mod waiting;
