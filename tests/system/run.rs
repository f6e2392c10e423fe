use std::fs;
use std::process::Command;

use crate::support::command::{finish, platoon};
use crate::support::files::{data, scratch_with};
use crate::support::run::Run;

#[test]
fn with_no_arguments_three_providers_cross_the_built_in_city_and_all_save() {
    let run = Run::of(&[]);
    let summary = run.summary();
    assert_eq!((summary["orders"].as_u64(), summary["delivered"].as_u64()), (Some(2000), Some(2000)));
    assert!(summary["cross_provider_platoons"].as_u64().unwrap() > 0);
    let savings: Vec<_> = summary["providers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|provider| provider["saving"].as_f64().unwrap())
        .collect();
    assert!(savings.len() == 3 && savings.iter().all(|&saving| saving > 0.0), "{savings:?}");
    assert!(
        run.stdout.contains(&format!("{:.1}%", 100.0 * savings[0])) && run.stdout.contains("trips.csv"),
        "{}",
        run.stdout
    );
}

#[test]
fn every_order_gets_its_row_whatever_becomes_of_it() {
    let scenario = "[[providers]]\nname = 'A'\n[[providers]]\nname = 'short'\nmax_length_m = 150";
    let run = Run::on_grid("there,A,7,7,5,\nrushed,A,6,16,0,20\nfar,short,1,25,0,\nnone,A,1,2,9,3", scenario);
    assert_eq!(run.trips("status"), ["delivered", "late", "unroutable", "late"]);
    assert_eq!(run.trips("arrival_s"), ["5.000", "24.000", "", "21.000"]);
    // The fastest route runs along the rim, and counts as the alone cost.
    assert_eq!(run.trips("alone_cost"), ["0.00", "160.00", "0.00", "80.00"]);
    assert_eq!(Run::of(&["--network", "builtin:grid", "--orders", "0"]).summary()["orders"], 0);
}

#[test]
fn a_crowd_at_one_depot_meets_in_parts() {
    let orders: Vec<_> = (0..1200).map(|number| format!("o{number},A,13,{},0,", 1 + number % 25)).collect();
    let summary = Run::on_grid(&orders.join("\n"), "").summary();
    assert_eq!(summary["delivered"], 1200);
    assert!(summary["saving"].as_f64().unwrap() > 0.5);
}

#[test]
fn names_stay_text_in_tables_and_on_nats() {
    let orders = "id,provider,origin,destination,release_s\n=1+1,Müller & Söhne,11,15,0\n-2,</script><b>,11,15,0\n@x,-a.* >,11,15,0\n";
    let files = [("orders.csv", orders)];
    let run = Run::with_files(&files, &["--network", "builtin:grid", "--orders", "orders.csv"]);
    assert_eq!(run.trips("order"), ["'=1+1", "'-2", "'@x"]);
    assert_eq!(run.trips("provider"), ["Müller & Söhne", "</script><b>", "'-a.* >"]);
    assert_eq!(run.table("platoons.csv")[0]["members"], "'-2|=1+1|@x");
    assert!(fs::read(run.folder().join("trips.csv")).unwrap().starts_with("\u{feff}".as_bytes()));
    run.assert_same_bytes(
        &Run::with_files(&files, &["--network", "builtin:grid", "--orders", "orders.csv", "--cluster"])
            .folder(),
    );
}

#[test]
fn a_failed_run_leaves_earlier_results_as_they_were() {
    let scratch = scratch_with(&[]);
    let (folder, out) = (scratch.path(), scratch.path().join("platoon-out"));
    platoon(folder, &["run", "--network", "builtin:grid", "--orders", "20"]).ok();
    let before = fs::read(out.join("trips.csv")).unwrap();

    platoon(folder, &["run", "--orders", "missing.csv"]).bad_input(&["missing.csv"]);
    // The last data file cannot be replaced, so none may be.
    fs::remove_file(out.join("summary.json")).unwrap();
    fs::create_dir(out.join("summary.json")).unwrap();
    assert_eq!(platoon(folder, &["run", "--network", "builtin:grid", "--orders", "30"]).code, Some(1));

    assert_eq!(fs::read(out.join("trips.csv")).unwrap(), before);
    let mut names = fs::read_dir(&out).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(names.all(|name| !name.to_string_lossy().starts_with('.')));
    platoon(folder, &["run", "--out", "platoon-out/trips.csv/x"]).bad_input(&["trips.csv", "it is a file"]);
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_the_independent_checker_passes_every_method_on_tiergarten() {
    let scenario = data("cases/tiergarten.scenario.toml");
    for method in ["alone", "overlap", "optimal"] {
        let run = Run::of(&[&scenario, "--method", method]);
        let mut checker = Command::new("python3");
        let checked =
            finish(checker.arg("-B").arg(data("tools/check_run.py")).arg(&scenario).arg(run.folder())).ok();
        assert!(checked.stdout.starts_with("0 faults in 2000 orders"), "{}", checked.stdout);
    }
}
