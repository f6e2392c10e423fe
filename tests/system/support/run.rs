//! Runs a scenario in a scratch folder, and reads what it leaves.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::command::platoon;
use super::files::{Row, read_json, read_json_lines, read_table, scratch_with};

/// The files that depend on nothing but the inputs and the seed.
const DATA_FILES: [&str; 6] =
    ["trips.csv", "legs.jsonl", "ledger.csv", "platoons.csv", "negotiations.jsonl", "summary.json"];

/// A finished run.
pub(crate) struct Run {
    pub(crate) stdout: String,
    scratch: tempfile::TempDir,
}

impl Run {
    /// `platoon run <args>`.
    #[track_caller]
    pub(crate) fn of(args: &[&str]) -> Self {
        Self::with_files(&[], args)
    }

    /// The same, in a folder that holds these files.
    #[track_caller]
    pub(crate) fn with_files(files: &[(&str, &str)], args: &[&str]) -> Self {
        let scratch = scratch_with(files);
        let stdout = platoon(scratch.path(), &[&["run", "--out", "out"], args].concat()).ok().stdout;
        Self { stdout, scratch }
    }

    /// These rows of `id,provider,origin,destination,release_s,deadline_s` on the grid, under a scenario.
    #[track_caller]
    pub(crate) fn on_grid(orders: &str, scenario: &str) -> Self {
        let orders = format!("id,provider,origin,destination,release_s,deadline_s\n{orders}\n");
        let scenario = format!("network = 'builtin:grid'\norders.file = 'orders.csv'\n{scenario}");
        Self::with_files(&[("orders.csv", &orders), ("s.toml", &scenario)], &["s.toml"])
    }

    pub(crate) fn folder(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    pub(crate) fn table(&self, name: &str) -> Vec<Row> {
        read_table(&self.folder().join(name))
    }

    /// One column of `trips.csv`.
    pub(crate) fn trips(&self, column: &str) -> Vec<String> {
        self.table("trips.csv").into_iter().map(|row| row[column].clone()).collect()
    }

    pub(crate) fn lines(&self, name: &str) -> Vec<Value> {
        read_json_lines(&self.folder().join(name))
    }

    pub(crate) fn summary(&self) -> Value {
        read_json(self.folder().join("summary.json"))
    }

    /// Asserts that `other` holds the same data files, byte for byte.
    #[track_caller]
    pub(crate) fn assert_same_bytes(&self, other: &Path) {
        let moves = self.folder().join("moves.csv").exists().then_some("moves.csv");
        for name in DATA_FILES.into_iter().chain(moves) {
            assert!(
                fs::read(self.folder().join(name)).unwrap() == fs::read(other.join(name)).unwrap(),
                "{name} differs"
            );
        }
    }
}
