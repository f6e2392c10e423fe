//! The folder that `platoon deploy` writes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::command::platoon;
use crate::support::files::{fresh_clone, mode, scratch_with};
use crate::support::run::Run;

/// Names that YAML, Compose, NATS or a file system could each take for something else, and policies
/// that change the results.
pub(crate) const RIVALS: [(&str, &str); 1] = [(
    "s.toml",
    r#"network = 'builtin:grid'
       follower_cost = 0.3
       orders = { count = 1500, over_s = 2500, window_s = 130 }
       providers = [
           { name = 'A', depots = [1, 11], min_saving = 0.125 },
           { name = 'a', weights.time = 0.375, stance = 'firm', max_speed_kmh = 25 },
           { name = "-Müller & \"Söhne\": $x ${y} a.b\n#>", max_side_payment = 62.5 },
       ]"#,
)];

/// Every file below `folder`, but for the copy of the program.
fn files(folder: &Path) -> BTreeMap<PathBuf, String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let below = |path: PathBuf| match fs::read_to_string(&path) {
        Ok(text) => BTreeMap::from([(path, text)]),
        Err(_) if path.is_dir() => files(&path),
        Err(_) => BTreeMap::new(),
    };
    paths.flat_map(below).collect()
}

#[test]
fn the_committed_cluster_is_what_the_command_writes_and_holds_no_password() {
    let clone = fresh_clone();
    let folder = clone.path().join("deploy");
    let committed = files(&folder);
    assert!(!folder.join("secrets").exists());
    platoon(clone.path(), &["deploy", "builtin:same-day", "--checkout", ".", "--out", "deploy"]).ok();
    let mut written = files(&folder);
    written.retain(|path, _| !path.starts_with(folder.join("secrets")));
    assert!(
        written == committed,
        "deploy/ is out of date: run `platoon deploy builtin:same-day --checkout . --out deploy`"
    );
}

#[test]
fn each_private_key_is_in_one_file_and_other_users_can_read_none() {
    let scratch = scratch_with(&RIVALS);
    platoon(
        scratch.path(),
        &["deploy", "s.toml", "--out", "c", "--set", "providers.A.weights.length=0.0625"],
    )
    .ok();
    let folder = scratch.path().join("c");
    let all = files(&folder);
    let holders = |text: &str| {
        all.iter().filter(|(_, held)| held.contains(text)).map(|(path, _)| path).collect::<Vec<_>>()
    };
    for private in ["0.125", "0.0625", "0.375", "firm", "62.5"] {
        assert!(
            matches!(holders(private)[..], [only] if only.starts_with(folder.join("inputs/policies"))),
            "{private}"
        );
    }
    let passwords = files(&folder.join("secrets"));
    assert_eq!(passwords.len(), 8);
    for (path, password) in &passwords {
        assert!(password.trim().len() == 32 && holders(password.trim()) == [path]);
    }
    assert_eq!([mode(&folder.join("secrets")), mode(&folder.join("inputs"))], [0o700; 2]);
}

#[test]
fn the_runner_gets_the_same_network_and_orders_whatever_they_came_from() {
    let scenario = "network = 'builtin:grid'\ntraffic = 'counts.csv'\nseed = 7\n\
                    orders = { file = 'Aufträge $1.txt', date_order = 'dmy' }";
    let orders = "id;provider;origin;destination;release_s\n1.0;X;1;25;03/04/2026 08:00\n\
                  1.1;Y;1;24;03/04/2026 08:00\n1.2;Y;2;20;04/04/2026 08:00";
    let inputs =
        [("s.toml", scenario), ("counts.csv", "from,to,count\n1,2,900\n2,3,5"), ("Aufträge $1.txt", orders)];
    for args in [&["s.toml"][..], &["--seed", "2", "--orders", "20"]] {
        let scratch = scratch_with(&inputs);
        platoon(scratch.path(), &[&["deploy", "--out", "c"], args].concat()).ok();
        inputs.iter().for_each(|(name, _)| fs::remove_file(scratch.path().join(name)).unwrap());
        platoon(scratch.path(), &["run", "c/inputs/scenario/scenario.toml", "--out", "out"]).ok();
        Run::with_files(&inputs, args).assert_same_bytes(&scratch.path().join("out"));
    }
}

#[test]
fn writing_a_cluster_again_loses_nothing() {
    let scratch = scratch_with(&RIVALS);
    let folder = scratch.path().join("c");
    let deploy =
        |more: &[&str]| platoon(scratch.path(), &[&["deploy", "s.toml", "--out", "c"], more].concat()).ok();
    deploy(&[]);
    let first = files(&folder);
    assert!(!deploy(&[]).stderr.contains("replaced") && files(&folder) == first);

    fs::write(folder.join("inputs/policies/provider-a.toml"), "min_saving = 0.5").unwrap();
    fs::write(folder.join(".env"), "PLATOON_PORT=4333").unwrap();
    let (before, passwords) = (files(&folder), files(&folder.join("secrets")));
    assert!(deploy(&["--set", "providers.a.name=B"]).stderr.contains("c/replaced/1"));
    let after = files(&folder);
    for (path, text) in &before {
        let kept = folder.join("replaced/1").join(path.strip_prefix(&folder).unwrap());
        assert!([path, &kept].iter().any(|place| after.get(*place) == Some(text)), "{path:?} is lost");
    }
    assert!(passwords.iter().all(|(path, password)| after[path] == *password));
    assert!(!passwords.values().any(|old| *old == after[&folder.join("secrets/provider-b")]));
    assert_eq!(mode(&folder.join("replaced")), 0o700);
}

#[test]
fn what_cannot_become_a_cluster_is_refused_before_anything_is_written() {
    let scratch = scratch_with(&RIVALS);
    let before = files(scratch.path());
    for (args, words) in [
        (["--out", "."], "other files"),
        (["--out", "s.toml"], "cannot be made"),
        (["--checkout", "."], "deploy/Dockerfile"),
        (["--set", "providers.A.name=load1"], "platoon load"),
        (["--set", r#"providers.A.name="\u0000""#], "zero byte"),
    ] {
        platoon(scratch.path(), &[&["deploy", "s.toml"], &args[..]].concat()).bad_input(&[words]);
    }
    assert!(files(scratch.path()) == before);
}
