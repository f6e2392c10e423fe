use platoon_import::DateOrder;
use platoon_model::Order;

use crate::osm;
use crate::support::{assert_refused, assert_says, grid, load_file, orders, orders_on, utf16};

pub(crate) const CLEAN: &str = "id,provider,origin,destination,release_s,deadline_s,max_detour,avoid
007,Müller,1,25,29700,33300.5,1.5,
=1+1,B,3,12,30000,,,Müller|B
86,B,20,4,30030,,,
";

/// The release and deadline of each row of `times`.
fn times(rows: &[&str], order: Option<DateOrder>) -> Vec<(f64, Option<f64>)> {
    let read = orders_on(&grid(), timed(rows), |options| options.date_order = order).unwrap();
    read.orders.iter().map(|order| (order.release_s.0, order.deadline_s.map(|time| time.0))).collect()
}

pub(crate) fn timed(rows: &[&str]) -> String {
    let rows: String = rows.iter().enumerate().map(|(id, times)| format!("{id};A;1;2;{times}\n")).collect();
    format!("id;provider;origin;destination;release;deadline\n{rows}")
}

#[test]
fn a_clean_table_keeps_its_ids_as_text_and_only_its_own_limits() {
    let table = orders(CLEAN).unwrap();
    let [first, second, third] = &table.orders[..] else { panic!("three orders") };
    assert_eq!([first, second, third].map(|order| order.id.as_str()), ["007", "=1+1", "86"]);
    assert_eq!((first.provider.as_str(), first.origin.0, first.destination.0), ("Müller", 0, 24));
    assert_eq!(
        (first.release_s.0, first.deadline_s.unwrap().0, first.limits.max_detour),
        (29700.0, 33300.5, Some(1.5))
    );
    assert_eq!(second.limits.avoid, Some(vec!["Müller".into(), "B".into()]));
    assert_eq!((third.deadline_s, &third.limits), (None, &Default::default()));
    assert!(table.notes.is_empty() && table.warnings.is_empty());
}

#[test]
fn every_way_to_save_a_table_gives_the_same_orders() {
    let lines = |change: fn(&str) -> String| CLEAN.lines().map(change).collect::<Vec<_>>().join("\n");
    let marked = format!("\u{feff}{CLEAN}");
    let tabs = marked.replace(',', "\t").replace('\n', "\r\n");
    let encoded = [
        utf16(&tabs, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.chars().map(|letter| letter as u8).collect(),
    ];
    let retyped = [
        marked,
        tabs,
        CLEAN.replace('\n', "\r"),
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",").replace("33300", "33.300")),
        CLEAN.replace("33300.5", "\"33,300.5\""),
        CLEAN.replace("id,provider", " Order ID , PROVIDER").replace("release_s", "Release (s)"),
        format!(
            "Orders for Monday, by provider\n\n{}\n,,,\n# checked\nTotal,,,,,,,",
            CLEAN.replace('\n', "\n\n")
        ),
        CLEAN.replace("86,B,20,4", "86.0,B,20.0,4.00").replace(",,,\n", ",NA,NaN,NA\n"),
        CLEAN.replace("29700", "8:15").replace("30030", "08:20:30").replace("33300.5", "9:15:00.5"),
        lines(|line| line.rsplit(',').collect::<Vec<_>>().join(", ")),
        lines(|line| format!("\"remark, on\ntwo lines\",{line},")),
    ];
    let clean = orders(CLEAN).unwrap().orders;
    for bytes in encoded.into_iter().chain(retyped.map(String::into_bytes)) {
        assert_eq!(orders(&bytes).unwrap().orders, clean, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn ids_with_other_decimals_keep_their_zero() {
    let table = orders(CLEAN.replace("007", "1.0").replace("86,", "1.1,")).unwrap();
    assert_eq!(table.orders[0].id.as_str(), "1.0");
}

#[test]
fn times_of_day_count_from_midnight() {
    assert_eq!(
        times(&["8:15;1:00 PM", "12:05 am;25:00"], None),
        [(29700.0, Some(46800.0)), (300.0, Some(90000.0))]
    );
}

#[test]
fn dates_count_from_the_midnight_before_the_first_release() {
    for rows in [
        ["2028-03-01 08:15;09:00", "2028-02-28T23:00:00;2028-02-29"],
        ["01.03.2028 8:15;01.03.28 9:00", "28.02.2028 23:00;29.02.2028 00:00"],
        ["3/1/2028 8:15 AM;3/1/2028 9:00 AM", "2/28/2028 11:00 PM;2/29/2028 12:00 AM"],
        ["1 Mar 2028 08:15;March 1, 2028 9:00", "28-Feb-28 23:00;Tue, 29th Feb 2028 0:00"],
        ["2028-03-01T07:15Z;2028-03-01T03:00-05:00", "2028-02-28T23:00+01:00;2028-02-29T00:00+0100"],
    ] {
        let expected = [(202_500.0, Some(205_200.0)), (82_800.0, Some(86_400.0))];
        assert_eq!(times(&rows, None), expected, "{rows:?}");
    }
}

#[test]
fn an_ambiguous_date_names_the_setting_that_settles_it() {
    let rows = ["03/04/2026 00:00;04/04/2026 00:00"];
    assert_refused(
        orders(timed(&rows)),
        &["line 2: release \"03/04/2026 00:00\" is ambiguous", "--date-order", "orders.date_order"],
    );
    assert_eq!(times(&rows, Some(DateOrder::DayFirst)), [(0.0, Some(86_400.0))]);
    assert_eq!(times(&rows, Some(DateOrder::MonthFirst)), [(0.0, Some(31.0 * 86_400.0))]);
}

#[test]
fn times_that_contradict_each_other_or_the_calendar_are_refused() {
    let rows = [
        "13/04/2026 8:00;04/13/2026 9:00",
        "8:00;",
        "2026-02-30 8:00;",
        "2026-04-13 8:61;",
        "2026-04-13;600",
    ];
    assert_refused(
        orders(timed(&rows)),
        &[
            "line 2: deadline",
            "day first",
            "line 3: release \"8:00\" has no date",
            "line 4:",
            "line 5:",
            "line 6: deadline \"600\" is in seconds",
        ],
    );
}

#[test]
fn a_number_that_can_be_read_two_ways_is_refused_unless_the_table_shows_which() {
    assert_refused(orders(timed(&["1.200;"])), &["\"1.200\" is ambiguous", "write 1200"]);
    assert_eq!(times(&["1.200;1300,5"], None), [(1200.0, Some(1300.5))]);
    assert_eq!(times(&["1.200;1300.5"], None), [(1.2, Some(1300.5))]);
}

#[test]
fn coordinates_snap_to_the_nearest_node_with_a_warning_when_that_is_far() {
    let table = orders("id,provider,origin_x,origin_y,destination,destination_x,destination_y,release_s\na,A,10,390,25,,,0\nb,A,190,210,,400,-900,0\n").unwrap();
    let ends: Vec<_> =
        table.orders.iter().map(|order| (order.origin.0 + 1, order.destination.0 + 1)).collect();
    assert_eq!(ends, [(1, 25), (13, 25)]);
    assert_says(&table.warnings, "far from their nearest node on line 3 (900 m);");
}

#[test]
fn longitudes_and_latitudes_need_a_network_on_the_globe() {
    let table = "id,provider,origin_lat,origin_lon,destination,release_s\na,A,0.0001,0.0019,1,0\n";
    let network = load_file("map.osm", osm::xml(&[(&[1, 2, 3], "highway=road")])).unwrap().network;
    assert_eq!(Some(orders_on(&network, table, |_| {}).unwrap().orders[0].origin), network.find("3"));
    assert_refused(orders(table.replace("0.0001,0.0019", "52.5,13.4")), &["not in longitude and latitude"]);
}

#[test]
fn a_network_that_says_it_is_in_degrees_is_believed_despite_a_stray_node() {
    let file = r#"{"format": "platoon-network/1", "coordinates": "lonlat", "edges": [],
        "nodes": [{"id": "stray", "x": 200, "y": 0}, {"id": "here", "x": 13.4, "y": 52.5}]}"#;
    let network = load_file("a.json", file).unwrap().network;
    let table = "id,provider,origin_lon,origin_lat,destination,release_s\na,A,13.4001,52.5,stray,0\n";
    assert_eq!(Some(orders_on(&network, table, |_| {}).unwrap().orders[0].origin), network.find("here"));
}

#[test]
fn every_fault_is_named_with_its_line() {
    let table = "Orders\n\nid,provider,origin,destination,release_s,max_detour\n\
                 a,Hermes,1,4711,0,\n\"a\",Hermez,1,2,-5,\n\n,Hermes,1,2,soon,0.5\nd,Hermes,1,2,0,1,5\ne,\"Hermes,1,2,0,\nf,Hermes,1,2,0,\n";
    assert_refused(
        orders_on(&grid(), table, |options| options.providers = Some(vec!["Hermes".into()])),
        &[
            "line 4: destination \"4711\" is not a node of builtin:grid",
            "line 5: id \"a\" is on line 4 too",
            "did you mean \"Hermes\"?",
            "line 5: release_s \"-5\" is out of range",
            "line 7: id is empty",
            "line 7: release_s \"soon\" is not a time",
            "line 7: max_detour is 0.5",
            "line 8: the row has 7 cells",
            "line 9: a quote is opened and never closed",
        ],
    );
}

#[test]
fn a_flood_of_faults_is_capped() {
    let error = orders(timed(&["x;"; 50])).unwrap_err();
    assert_eq!(error.faults().len(), 20);
    assert!(error.to_string().ends_with("and 30 more"));
}

#[test]
fn a_table_without_its_columns_or_rows_is_refused() {
    assert_refused(orders(""), &["empty"]);
    assert_refused(orders(timed(&[])), &["empty under its header"]);
    assert_refused(orders("1,A,1,2,0\n"), &["no row names"]);
    assert_refused(
        orders(CLEAN.replace("destination", "destinaton")),
        &["no column destination", "if \"destinaton\" is"],
    );
    assert_refused(orders(CLEAN.replace("avoid", "Origin")), &["two columns"]);
}

#[test]
fn orders_that_look_wrong_are_kept_with_a_warning() {
    let table = orders(CLEAN.replace("1,25,29700", "1,1,40000").replace("max_detour", "max_detor")).unwrap();
    assert_eq!(table.orders.len(), 3);
    for words in ["origin is its destination", "deadline is before its release", "did you mean max_detour?"] {
        assert_says(&table.warnings, words);
    }
    assert_says(&orders(timed(&["46085,34;", "46086,5;"])).unwrap().warnings, "if they count days");
}

#[test]
fn a_least_speed_is_not_judged_before_the_providers_top_speed_is_known() {
    let table = orders(CLEAN.replace("max_detour", "min_speed_kmh").replace("1.5", "45")).unwrap();
    assert_eq!(table.orders[0].limits.min_speed_kmh, Some(45.0));
}

#[test]
fn a_table_over_the_limit_is_refused_before_its_rows_are_judged() {
    let table = timed(&[]) + &"x\n".repeat(Order::MAX_COUNT + 1);
    assert_refused(orders(table), &["over the limit of 5000000 rows"]);
}
