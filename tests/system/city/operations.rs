//! What an operator can do to a running city, and what nobody else can make it do.

use super::rig::City;
use crate::support::files::{read_json_lines, read_table, write};
use crate::support::processes::{eventually, signal};

const TWO: &str = "providers = [{ name = 'A' }, { name = 'B' }]";

#[test]
fn an_order_is_withdrawn_and_a_street_is_closed_while_the_city_runs() {
    let mut city = City::start(TWO, Some("first,A,1,25,0\nlater,A,1,3,1e5\nlast,B,1,3,1e5"), "--speed 50");
    write(city.folder(), "wrong.toml", "[[changes]]\nclose = true\nstreets = [[1, 25]]");
    city.as_user("runner", "change wrong.toml").bad_input(&["wrong.toml", "no street joins"]);
    write(
        city.folder(),
        "closure.toml",
        "[[changes]]\nclose = true\nstreets = [[1, 2]]\n[[changes]]\nscale = 2\nuntil_s = 1",
    );
    assert_eq!(city.as_user("provider-a", "change closure.toml --patience-s 0").code, Some(1));
    let said = city.as_user("runner", "change closure.toml").ok().stdout;
    let from: f64 =
        said.strip_prefix("Change 1 holds from ").unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(said.ends_with("Change 2 has no effect, since its end has passed.\n"), "{said}");
    city.submit("A", &format!("round,A,1,2,{}", from + 1.0), "").ok();

    eventually("the first is under way", || city.ledger("A", "--orders")[0]["status"] != "accepted");
    let ran = city.as_provider("A", "withdraw later first");
    assert!(ran.code == Some(2) && ran.stdout == "Withdrew later.\n", "{ran:?}");
    assert!(ran.stderr.contains("order \"first\" was not withdrawn"), "{ran:?}");
    assert_eq!(city.ledger("A", "--orders")[1]["status"], "withdrawn");
    city.as_provider("B", "withdraw last").ok();

    let trips = city.trips();
    assert_eq!(trips.iter().map(|trip| &*trip["order"]).collect::<Vec<_>>(), ["first", "round"]);
    let legs = read_json_lines(&city.folder().join("out/legs.jsonl"));
    let streets =
        legs.iter().filter(|leg| leg["pods"][0] == "round").map(|leg| leg["edges"].as_array().unwrap().len());
    assert_eq!(streets.sum::<usize>(), 3, "{legs:?}");
    let withdrawn = read_table(&city.folder().join("out/withdrawn.csv"));
    assert_eq!(withdrawn.iter().map(|row| &*row["order"]).collect::<Vec<_>>(), ["later", "last"]);
}

#[test]
fn the_operator_answers_no_provider_and_a_second_one_cannot_open_over_it() {
    let mut city = City::start(TWO, Some("first,B,1,2,0"), "--speed 50 --forever");
    let (name, mut a) = (city.state()["city"].as_str().unwrap().to_owned(), city.login("provider-a"));
    for subject in ["from.A.health.call", "from.A.positions", "from.A.shard.0", "own.A.pod"] {
        for reply in [
            "platoon.v1.state.city.live.charter.0",
            "$JS.API.STREAM.PURGE.PLATOON_CITY_LOG_B",
            "platoon.v1.city.orders.A",
        ] {
            a.publish(&format!("platoon.v1.city.{subject}"), reply, "").unwrap();
        }
    }
    let second = city.as_user("runner", "live s.toml --afresh --no-agents --http 127.0.0.1:0 --out other");
    assert!(
        second.code == Some(1) && second.stderr.contains("another `platoon live` is running"),
        "{second:?}"
    );

    city.submit("A", "\u{1b}[2Jx,A,1,2,0", "--follow").ok();
    let printed =
        [city.as_provider("A", "ledger"), city.as_provider("A", "ledger --orders")].map(|it| it.ok().stdout);
    let is_tame = |text: &str| text.contains("[2Jx") && !text.contains('\u{1b}');
    assert!(printed.iter().all(|text| text.lines().count() == 2 && is_tame(text)), "{printed:?}");
    assert_eq!(city.ledger("B", "--orders")[0]["status"], "delivered");

    signal("TERM", city.operator.id());
    assert_eq!(city.operator.finish(), Some(0), "{}", city.operator.log);
    assert_eq!(read_table(&city.folder().join(format!("out/{name}/day-0001/trips.csv"))).len(), 2);
}
