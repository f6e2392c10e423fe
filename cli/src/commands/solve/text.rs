//! A plan for people to read.

use std::collections::BTreeMap;
use std::io::{self, Write};

use platoon_model::text::{percent, printable};
use platoon_model::units::saving;
use platoon_model::world::Traffic;
use platoon_model::{Leg, Meeting, Network, Plan, Status};

fn joined<'a>(names: impl Iterator<Item = &'a str>, separator: &str) -> String {
    names.collect::<Vec<_>>().join(separator)
}

/// An indented table, unless it has no rows.
fn table<const N: usize>(
    out: &mut impl Write,
    headings: [&str; N],
    rows: Vec<[String; N]>,
) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n  {}", platoon_report::text::table(&headings, &rows).replace('\n', "\n  "))
}

/// Writes the plan for the meeting at place `number` of its file.
pub(super) fn write(
    out: &mut impl Write,
    traffic: &Traffic,
    number: usize,
    meeting: &Meeting,
    plan: &Plan,
) -> io::Result<()> {
    let name =
        if plan.id.as_str().is_empty() { (number + 1).to_string() } else { printable(plan.id.as_str()) };
    let gap = if number == 0 { "" } else { "\n" };
    writeln!(out, "{gap}Meeting {name} at origin {}", printable(meeting.origin.as_str()))?;
    let (decimals, unit) =
        traffic.costs().map_or((2, String::new()), |it| (4, format!(" {}", printable(&it.currency))));
    write_pods(out, meeting, plan, decimals)?;
    write_streets(out, traffic.layout(), plan, decimals)?;
    let unroutable = plan.unroutable.iter().map(|pod| [pod.id.to_string(), pod.reason.clone()]);
    table(out, ["unroutable", "reason"], unroutable.collect())?;
    let rules = plan.repaired.iter().map(|rule| [rule.clone()]).collect();
    table(out, ["broken by the ILP's routes, and repaired"], rules)?;

    let (alone_cost, scale) = (plan.alone_cost(), 10_f64.powi(decimals as i32));
    let bound = (plan.lower_bound * scale).floor() / scale;
    let proof = if plan.status == Status::Optimal {
        "optimal".to_owned()
    } else {
        format!("feasible; no plan costs under {bound:.decimals$}")
    };
    let (total, saved) = (plan.total_cost, percent(saving(alone_cost, plan.total_cost)));
    writeln!(
        out,
        "\nTotal {total:.decimals$}{unit} ({proof}), alone {alone_cost:.decimals$}, saving {saved}, in {:.2} ms",
        plan.solve_ms
    )
}

fn write_pods(out: &mut impl Write, meeting: &Meeting, plan: &Plan, decimals: usize) -> io::Result<()> {
    let mut asked = meeting.pods.iter();
    let rows = plan.pods.iter().filter_map(|planned| {
        let (pod, terms) = (asked.find(|pod| pod.id == planned.id)?, planned.terms);
        Some([
            pod.id.to_string(),
            pod.provider.to_string(),
            pod.destination.to_string(),
            format!("{:.decimals$}", planned.alone_cost),
            format!("{:.decimals$}", terms.price),
            percent(saving(planned.alone_cost, terms.price)),
            format!("{:.0}", terms.length_m),
            format!("{:.1}", terms.time_s),
        ])
    });
    let headings = ["pod", "provider", "destination", ">alone", ">price", ">saving", ">length m", ">time s"];
    table(out, headings, rows.collect())?;
    let routes = plan
        .pods
        .iter()
        .map(|pod| [pod.id.to_string(), joined(pod.route.iter().map(|node| node.as_str()), " > ")]);
    table(out, ["pod", "route"], routes.collect())
}

/// The fleet's route: its legs, each indented under the one that it branches from, and their edges.
fn write_streets(out: &mut impl Write, network: &Network, plan: &Plan, decimals: usize) -> io::Result<()> {
    let name = |node| network.node(node).name.as_str();
    let pods = |leg: &Leg| joined(leg.pods.iter().map(|pod| pod.as_str()), ", ");
    let mut depths = BTreeMap::new();
    let mut legs = Vec::new();
    let mut edges = Vec::new();
    for (leg, number) in plan.legs.iter().zip(1..) {
        let depth = leg.pods.first().and_then(|pod| depths.get(pod).copied()).unwrap_or(0);
        depths.extend(leg.pods.iter().map(|pod| (pod, depth + 1)));
        let streets = || leg.edges.iter().map(|&id| network.edge(id));
        let nodes = streets().take(1).map(|edge| name(edge.from)).chain(streets().map(|edge| name(edge.to)));
        let route = format!("{}{}  [{}]", "  ".repeat(depth), joined(nodes, " > "), pods(leg));
        legs.push([format!("{number}"), route]);
        edges.extend(leg.edges.iter().zip(streets()).map(|(&id, edge)| {
            let (from, to, cost) = (name(edge.from).to_owned(), name(edge.to).to_owned(), network.cost(id));
            [format!("{number}"), id.0.to_string(), from, to, format!("{cost:.decimals$}"), pods(leg)]
        }));
    }
    table(out, [">leg", "fleet's route"], legs)?;
    table(out, [">leg", ">edge", "from", "to", ">cost", "pods"], edges)
}
