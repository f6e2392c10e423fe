//! What `platoon run` prints.

use std::io::{self, Write};

use platoon_model::text::{grouped, percent};
use platoon_report::text;
use platoon_results::{Figures, Summary};

/// Writes a run's tables and notes for a terminal.
pub fn print(summary: &Summary, out: &mut impl Write) -> io::Result<()> {
    match text::business_case(summary).zip(text::providers_in_money(summary)) {
        Some((totals, providers)) => writeln!(out, "{totals}\n\n{providers}")?,
        None => print_savings(summary, out)?,
    }
    let [meetings, platoons, mixed] = [summary.meetings, summary.platoons, summary.cross_provider_platoons]
        .map(|count| grouped(count as f64, 0));
    writeln!(out, "\nMeetings: {meetings}. Platoons: {platoons}, of them across providers: {mixed}.")?;
    let Figures { late, unroutable, stranded, .. } = summary.figures;
    if late + unroutable + stranded > 0 {
        writeln!(out, "Late: {late}. Unroutable: {unroutable}. Stranded: {stranded}.")?;
    }
    text::run_notes(summary).iter().try_for_each(|note| writeln!(out, "{note}"))
}

/// For a run whose cost is not money.
fn print_savings(summary: &Summary, out: &mut impl Write) -> io::Result<()> {
    let (has_deadlines, has_fleets) = (summary.figures.on_time.is_some(), !summary.fleets.is_empty());
    let row = |name: &str, figures: &Figures| {
        let mut row = vec![name.to_owned(), grouped(figures.orders as f64, 0)];
        row.extend(has_deadlines.then(|| figures.on_time.map(percent).unwrap_or_default()));
        row.push(format!("{} s", grouped(figures.mean_delay_s, 1)));
        row.extend([grouped(figures.alone_cost, 0), grouped(figures.total_cost, 0), percent(figures.saving)]);
        row.extend(has_fleets.then(|| grouped(figures.operations.peak_pods as f64, 0)));
        row
    };
    let mut rows: Vec<_> =
        summary.providers.iter().map(|provider| row(provider.name.as_str(), &provider.figures)).collect();
    rows.push(row("all", &summary.figures));
    let mut headings = vec!["provider", ">orders"];
    headings.extend(has_deadlines.then_some(">on time"));
    headings.extend([">mean delay", ">cost alone", ">cost paid", ">saving"]);
    headings.extend(has_fleets.then_some(">peak pods"));
    writeln!(out, "{}", platoon_report::text::table(&headings, &rows))
}
