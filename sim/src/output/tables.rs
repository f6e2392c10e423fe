//! The CSV files, written to be opened in a spreadsheet as well as by a program.

use std::io::{self, Write};

use platoon_model::units::Time;
use platoon_model::{Network, NodeId};
use platoon_results::{
    ComparisonRow, EntryKind, Estimate, Indicator, LedgerEntry, Log, MoveRecord, Platoon, Recording, Summary,
    Trip,
};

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
pub fn text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

pub(super) fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    text(&names.collect::<Vec<_>>().join("|"))
}

pub(super) fn number(value: f64, decimals: usize) -> String {
    let rounds_to_zero = value.abs() < 0.5 / 10_f64.powi(decimals as i32);
    format!("{:.decimals$}", if rounds_to_zero { 0.0 } else { value })
}

fn figure(value: f64) -> String {
    number(value, 2)
}

/// A cost has four decimals in money, and two in any other unit.
fn cost_in(summary: &Summary) -> impl Fn(f64) -> String {
    let decimals = if summary.costs.is_some() { 4 } else { 2 };
    move |value| number(value, decimals)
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

pub(super) fn trips(network: &Network, recording: &Recording, out: &mut dyn Write) -> io::Result<bool> {
    let (summary, cost) = (&recording.summary, cost_in(&recording.summary));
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
        ("alone_cost", &|trip| cost(trip.alone_cost)),
        ("price", &|trip| cost(trip.price)),
        ("transfers", &|trip| cost(trip.transfers)),
        ("delay_s", &|trip| trip.delay_s.map(seconds).unwrap_or_default()),
    ];
    let optional: [(bool, Column<Trip>); 4] = [
        (
            !summary.fleets.is_empty(),
            ("vehicle", &|trip| trip.vehicle.as_ref().map(|id| text(id.as_str())).unwrap_or_default()),
        ),
        (summary.signals.is_some() || summary.costs.is_some(), ("red_s", &|trip| seconds(trip.red_s))),
        (summary.costs.is_some(), ("standing_cost", &|trip| cost(trip.standing_cost))),
        (summary.costs.is_some(), ("alone_standing_cost", &|trip| cost(trip.alone_standing_cost))),
    ];
    let wanted = optional.into_iter().filter(|(is_wanted, _)| *is_wanted).map(|(_, column)| column);
    let columns: Vec<_> = columns.iter().copied().chain(wanted).collect();
    table(|visit| recording.trips.iter().try_for_each(visit), &columns, out)
}

pub(super) fn moves(network: &Network, recording: &Recording, out: &mut dyn Write) -> io::Result<bool> {
    let cost = cost_in(&recording.summary);
    let columns: &[Column<MoveRecord>] = &[
        ("move", &|it| text(it.id.as_str())),
        ("vehicle", &|it| text(it.vehicle.as_str())),
        ("provider", &|it| text(it.provider.as_str())),
        ("kind", &|it| it.kind.as_str().into()),
        ("origin", &|it| node(network, it.origin)),
        ("destination", &|it| node(network, it.destination)),
        ("start_s", &|it| time(it.start_s)),
        ("end_s", &|it| time(it.end_s)),
        ("length_m", &|it| figure(it.length_m)),
        ("battery_kwh", &|it| it.battery_kwh.map(|kwh| number(kwh, 5)).unwrap_or_default()),
        ("alone_cost", &|it| cost(it.alone_cost)),
        ("price", &|it| cost(it.price)),
        ("transfers", &|it| cost(it.transfers)),
        ("cost_of_standing", &|it| cost(it.standing_cost)),
    ];
    table(|visit| recording.moves.each(visit), columns, out)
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
        ("kind", &|entry| entry.kind.as_str().into()),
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
    let provider =
        |row: &ComparisonRow| row.provider.as_ref().map(|name| text(name.as_str())).unwrap_or_default();
    // Column by column.
    let mut cells: Vec<(String, Vec<String>)> = vec![
        ("method".into(), rows.iter().map(|row| row.variant.as_str().into()).collect()),
        ("provider".into(), rows.iter().map(provider).collect()),
    ];
    // A figure that no row has gets no columns.
    let mut add = |name: &str, decimals: usize, estimate: &dyn Fn(&ComparisonRow) -> Option<Estimate>| {
        let estimates: Vec<_> = rows.iter().map(estimate).collect();
        if !rows.is_empty() && estimates.iter().all(Option::is_none) {
            return;
        }
        for (end, sign) in [("", 0.0), ("_low", -1.0), ("_high", 1.0)] {
            let value = |it: &Estimate| Some(it.mean + if end.is_empty() { 0.0 } else { sign * it.margin? });
            let cell = |it: &Option<Estimate>| Some(number(value(it.as_ref()?)?, decimals));
            cells.push((
                format!("{name}{end}"),
                estimates.iter().map(|it| cell(it).unwrap_or_default()).collect(),
            ));
        }
    };
    add("saving", 4, &|row| Some(row.saving));
    add("delay_s", 3, &|row| Some(row.delay_s));
    add("punctuality", 4, &|row| Some(row.punctuality));
    add("wait_s", 3, &|row| Some(row.wait_s));
    let in_money = rows.iter().any(|row| row.operating_saving.is_some());
    add("total_cost", if in_money { 4 } else { 2 }, &|row| Some(row.total_cost));
    add("operating_saving", 4, &|row| row.operating_saving);
    add("gain_from_rivals", 4, &|row| row.gain_from_rivals);
    for Indicator { key, .. } in Indicator::ALL {
        add(key, 4, &|row| row.figures.get(*key).copied());
    }
    let readers: Vec<_> =
        cells.iter().map(|(name, cells)| (name.as_str(), |&row: &usize| cells[row].clone())).collect();
    let columns: Vec<Column<usize>> = readers.iter().map(|(name, cell)| (*name, cell as _)).collect();
    table(|visit| (0..rows.len()).try_for_each(|row| visit(&row)), &columns, out)
}
