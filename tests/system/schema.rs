use crate::support::command::platoon;
use crate::support::files::root;

#[test]
fn the_published_schema_is_the_one_that_the_types_give() {
    let published = std::fs::read_to_string(root().join("docs/network.schema.json")).unwrap();
    assert_eq!(
        platoon(root(), &["schema"]).ok().stdout,
        published,
        "run: platoon schema > docs/network.schema.json"
    );
}
