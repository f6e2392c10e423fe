//! A sweep on workers that Compose scales.

use super::{assert_same_results, slow_sweep};
use crate::support::command::platoon;
use crate::support::containers::Cluster;
use crate::support::files::scratch_with;

#[test]
#[ignore = "needs Docker"]
fn docker_compose_scales_the_workers_of_a_sweep() {
    let scratch = scratch_with(&[]);
    platoon(scratch.path(), &["deploy", "--network", "builtin:grid", "--out", "city"]).ok();
    let cluster = Cluster::new(scratch, "city", "");
    cluster.script(&["workers", "3"]).ok();
    // The container that makes the passwords, the server, and the workers.
    assert_eq!(cluster.inspect().len(), 2 + 3);

    let url = format!("nats://127.0.0.1:{}", cluster.port);
    let remote = ["--out=shared", "--nats", &url, "--user=sweeps", "--password-file=secrets/sweeps"];
    platoon(&cluster.folder, &slow_sweep(&remote)).ok();
    platoon(&cluster.folder, &slow_sweep(&["--out=local"])).ok();
    assert_same_results(&cluster.folder, ["local", "shared"]);
}
