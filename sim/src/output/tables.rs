//! The CSV files, written to be opened in a spreadsheet as well as by a program.

use std::io::{self, Write};

use platoon_common::results::{ComparisonRow, EntryKind, Estimate, LedgerEntry, Log, Platoon, Trip};
use platoon_common::units::Time;
use platoon_common::{Network, NodeId};

/// A column: its name, and its cell for a row.
type Column<'a, T> = (&'a str, &'a dyn Fn(&T) -> String);

/// Takes each row of a table in turn.
type Visitor<'a, T> = &'a mut dyn FnMut(&T) -> io::Result<()>;

/// Writes the rows that `each` shows, and says whether they were all ASCII. So does each table below.
fn table<T>(
    each: impl FnOnce(Visitor<T>) -> io::Result<()>,
    columns: &[Column<T>],
    out: &mut dyn Write,
) -> io::Result<bool> {
    let (mut writer, mut is_ascii) = (csv::Writer::from_writer(out), true);
    writer.write_record(columns.iter().map(|(name, _)| name))?;
    each(&mut |row| {
        let cells = columns.iter().map(|(_, cell)| cell(row));
        Ok(writer.write_record(cells.inspect(|cell| is_ascii &= cell.is_ascii()))?)
    })?;
    writer.flush().map(|()| is_ascii)
}

/// Users' text, made so that no spreadsheet takes it for a formula.
fn text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    text(&names.collect::<Vec<_>>().join("|"))
}

fn number(value: f64, decimals: usize) -> String {
    let rounds_to_zero = value.abs() < 0.5 / 10_f64.powi(decimals as i32);
    format!("{:.decimals$}", if rounds_to_zero { 0.0 } else { value })
}

fn figure(value: f64) -> String {
    number(value, 2)
}

fn seconds(value: f64) -> String {
    number(value, 3)
}

fn time(time: Time) -> String {
    seconds(time.0)
}

fn node(network: &Network, id: NodeId) -> String {
    network.nodes().get(id.index()).map(|node| text(node.name.as_str())).unwrap_or_default()
}

pub(super) fn trips(network: &Network, trips: &[Trip], out: &mut dyn Write) -> io::Result<bool> {
    let columns: &[Column<Trip>] = &[
        ("order", &|trip| text(trip.order.as_str())),
        ("provider", &|trip| text(trip.provider.as_str())),
        ("origin", &|trip| node(network, trip.origin)),
        ("destination", &|trip| node(network, trip.destination)),
        ("status", &|trip| trip.status.as_str().into()),
        ("release_s", &|trip| time(trip.release_s)),
        ("arrival_s", &|trip| trip.arrival_s.map(time).unwrap_or_default()),
        ("wait_s", &|trip| seconds(trip.wait_s)),
        ("length_m", &|trip| figure(trip.length_m)),
        ("alone_cost", &|trip| figure(trip.alone_cost)),
        ("price", &|trip| figure(trip.price)),
        ("transfers", &|trip| figure(trip.transfers)),
        ("delay_s", &|trip| trip.delay_s.map(seconds).unwrap_or_default()),
    ];
    table(|visit| trips.iter().try_for_each(visit), columns, out)
}

pub(super) fn platoons(network: &Network, platoons: &Log<Platoon>, out: &mut dyn Write) -> io::Result<bool> {
    let speed_kmh =
        |platoon: &Platoon| (platoon.driving_s > 0.0).then(|| 3.6 * platoon.length_m / platoon.driving_s);
    let columns: &[Column<Platoon>] = &[
        ("members", &|platoon| list(platoon.pods.iter().map(|pod| pod.as_str()))),
        ("providers", &|platoon| list(platoon.providers.iter().map(|name| name.as_str()))),
        ("size", &|platoon| platoon.pods.len().to_string()),
        ("formed_at", &|platoon| node(network, platoon.formed_at)),
        ("formed_s", &|platoon| time(platoon.formed_s)),
        ("ended_at", &|platoon| node(network, platoon.ended_at)),
        ("ended_s", &|platoon| time(platoon.ended_s)),
        ("length_m", &|platoon| figure(platoon.length_m)),
        ("speed_kmh", &|platoon| speed_kmh(platoon).map(figure).unwrap_or_default()),
    ];
    table(|visit| platoons.each(visit), columns, out)
}

pub(super) fn ledger(network: &Network, entries: &Log<LedgerEntry>, out: &mut dyn Write) -> io::Result<bool> {
    let columns: &[Column<LedgerEntry>] = &[
        ("time_s", &|entry| time(entry.time_s)),
        ("provider", &|entry| text(entry.provider.as_str())),
        ("order", &|entry| text(entry.order.as_str())),
        ("kind", &|entry| {
            if matches!(entry.kind, EntryKind::Transfer(_)) { "transfer" } else { "charge" }.into()
        }),
        // With two decimals, the rounding of an order's many entries would add up to a visible difference.
        ("amount", &|entry| number(entry.amount, 6)),
        ("node", &|entry| {
            if let EntryKind::Charge(id) = entry.kind { node(network, id) } else { String::new() }
        }),
        ("meeting", &|entry| {
            if let EntryKind::Transfer(id) = &entry.kind { text(id.as_str()) } else { String::new() }
        }),
    ];
    table(|visit| entries.each(visit), columns, out)
}

pub(super) fn comparison(rows: &[ComparisonRow], out: &mut dyn Write) -> io::Result<bool> {
    type Cell = Box<dyn Fn(&ComparisonRow) -> String>;
    let mut cells: Vec<(String, Cell)> = vec![
        ("method".into(), Box::new(|row| row.variant.as_str().into())),
        (
            "provider".into(),
            Box::new(|row| row.provider.as_ref().map(|name| text(name.as_str())).unwrap_or_default()),
        ),
    ];
    let mut add = |name: &str, decimals: usize, estimate: fn(&ComparisonRow) -> Estimate| {
        cells.push((name.into(), Box::new(move |row| number(estimate(row).mean, decimals))));
        for (end, sign) in [("low", -1.0), ("high", 1.0)] {
            let bound = move |row: &ComparisonRow| {
                Some(number(estimate(row).mean + sign * estimate(row).margin?, decimals))
            };
            cells.push((format!("{name}_{end}"), Box::new(move |row| bound(row).unwrap_or_default())));
        }
    };
    add("saving", 4, |row| row.saving);
    add("delay_s", 3, |row| row.delay_s);
    add("punctuality", 4, |row| row.punctuality);
    add("wait_s", 3, |row| row.wait_s);
    add("total_cost", 2, |row| row.total_cost);
    let columns: Vec<Column<ComparisonRow>> =
        cells.iter().map(|(name, cell)| (name.as_str(), cell.as_ref())).collect();
    table(|visit| rows.iter().try_for_each(visit), &columns, out)
}
