//! The commands and scenarios in the manual really run.
//!
//! Every `platoon` line of an `sh` block is run, and every `toml` block is run as a scenario, unless
//! the line above the block is a comment that starts with `<!-- not run`. A block that would take long has a
//! comment such as `<!-- tested with: 6000 as 60; --seeds 5 as --seeds 2 -->`, and runs with those changes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::command::{finish, platoon};
use crate::support::files::{root, scratch_with};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<_> =
        docs.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect();
    pages.extend(["README.md", "ARCHITECTURE.md"].map(|name| root().join(name)));
    pages
}

/// The text of each block in `language` that is to be run.
fn blocks(page: &Path, language: &str) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let parts: Vec<_> = text.split("```").collect();
    let block = |pair: &[&str]| {
        let comment = pair[0].trim_end().lines().last().unwrap_or_default();
        let block = pair[1]
            .strip_prefix(&format!("{language}\n"))
            .filter(|_| !comment.starts_with("<!-- not run"))?;
        let changes = comment.strip_prefix("<!-- tested with:").and_then(|rest| rest.strip_suffix("-->"));
        Some(changes.iter().flat_map(|changes| changes.split(';')).fold(block.to_owned(), |block, change| {
            let (old, new) = change.split_once(" as ").unwrap();
            assert!(block.contains(old.trim()), "{}: no {old:?} in:\n{block}", page.display());
            block.replace(old.trim(), new.trim())
        }))
    };
    parts.chunks_exact(2).filter_map(block).collect()
}

#[test]
fn the_commands_in_the_manual_run() {
    // Among them are commands that need nats-server and netconvert.
    let programs = Path::new(env!("CARGO_BIN_EXE_platoon")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut ran = 0;
    for page in pages() {
        let scratch = scratch_with(&[]);
        std::os::unix::fs::symlink(root().join("examples"), scratch.path().join("examples")).unwrap();
        fs::create_dir_all(scratch.path().join("docs/images")).unwrap();
        fs::copy(root().join("docs/images/city.json"), scratch.path().join("docs/images/city.json")).unwrap();
        for block in
            blocks(&page, "sh").iter().filter(|block| block.lines().any(|line| line.starts_with("platoon ")))
        {
            let result = finish(
                Command::new("bash")
                    .args(["-euo", "pipefail", "-c", block])
                    .current_dir(scratch.path())
                    .env("PATH", &path),
            );
            assert_eq!(result.code, Some(0), "{}:\n{block}\n{}", page.display(), result.stderr);
            ran += 1;
        }
    }
    assert!(ran >= 8, "only {ran} blocks were found");
}

#[test]
fn the_scenarios_in_the_manual_run() {
    let scenarios: Vec<_> = pages().iter().flat_map(|page| blocks(page, "toml")).collect();
    assert!(scenarios.len() >= 3);
    for scenario in scenarios {
        platoon(scratch_with(&[("s.toml", &scenario)]).path(), &["run", "s.toml", "--orders", "20"]).ok();
    }
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for target in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                target.contains("://") || page.parent().unwrap().join(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let help = platoon(root(), &["--help"]).ok().stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help").collect();
    assert!(commands.contains(&"run") && commands.contains(&"init"), "{help}");
    let completions = platoon(root(), &["completions", "bash"]).ok().stdout;
    for name in commands {
        let help = platoon(root(), &[name, "--help"]).ok().stdout;
        let example = help.split("\nExample").nth(1);
        assert!(example.is_some_and(|example| example.contains(&format!("platoon {name}"))), "{help}");
        assert!(completions.contains(&format!("platoon,{name})")), "{name}");
    }
}

#[test]
fn init_writes_a_scenario_that_runs_with_its_comments_in_or_out_and_overwrites_nothing() {
    let scratch = scratch_with(&[]);
    let file = scratch.path().join("scenario.toml");
    platoon(scratch.path(), &["init"]).ok();
    let written = fs::read_to_string(&file).unwrap();
    let (start, change) = written.split_once("# [[changes]]").unwrap();
    let edited = format!("{start}[[changes]]{}", change.replace("\n# ", "\n"));
    for text in [&written, &edited] {
        fs::write(&file, text).unwrap();
        platoon(scratch.path(), &["run", "scenario.toml", "--orders", "20"]).ok();
    }
    platoon(scratch.path(), &["init"]).bad_input(&["scenario.toml", "exists"]);
    assert_eq!(fs::read_to_string(&file).unwrap(), edited);
}
