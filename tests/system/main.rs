//! Whole-system tests, through the built command and real servers.

#![expect(clippy::wildcard_enum_match_arm, reason = "a test fails on what it does not expect")]

mod access;
mod city;
mod cluster;
mod coalitions;
mod compare;
mod compose;
mod connection;
mod day;
mod deploy;
mod examples;
mod import;
mod live;
mod manual;
mod released;
mod report;
mod run;
mod scenario;
mod schema;
mod solve;
mod sumo;
mod support;
mod sweep;
mod waiting;
