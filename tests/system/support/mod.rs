//! What the whole-system tests are made with. It holds no test.

pub(crate) mod browser;
pub(crate) mod command;
pub(crate) mod containers;
pub(crate) mod files;
pub(crate) mod processes;
pub(crate) mod run;
pub(crate) mod text_client;
