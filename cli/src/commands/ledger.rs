//! `platoon ledger`

use std::collections::HashMap;

use platoon_city::{Entry, Stage, Status};
use platoon_model::text::printable;
use platoon_sim::spreadsheet_text;

use crate::options::CustomerArgs;

/// Print a provider's ledger in a live city, as CSV
#[derive(clap::Args)]
#[command(after_help = "Example:
  platoon ledger --provider A --nats nats://127.0.0.1:4222 > ledger.csv")]
pub(crate) struct Args {
    /// Print each order's latest status instead
    #[arg(long)]
    orders: bool,
    #[command(flatten)]
    customer: CustomerArgs,
}

/// Safe for a terminal, which a pipe may well end in, and for a spreadsheet.
fn text(text: &str) -> String {
    spreadsheet_text(&printable(text))
}

fn amount(value: f64) -> String {
    format!("{value:.6}")
}

impl Args {
    #[expect(clippy::wildcard_enum_match_arm, reason = "not our enum")]
    pub(crate) fn run(self) -> anyhow::Result<()> {
        platoon_bus::runtime()?.block_on(async {
            let mut customer = self.customer.connect().await?;
            let mut out = csv::Writer::from_writer(std::io::stdout().lock());
            let mut write = |row: &[&str]| {
                out.write_record(row).map_err(|error| match error.into_kind() {
                    csv::ErrorKind::Io(error) => error,
                    other => std::io::Error::other(format!("{other:?}")),
                })
            };
            let mut next = customer.next_statement().await?;
            write(if self.orders {
                &["city", "order", "status", "time_s", "paid", "alone_cost", "reason"]
            } else {
                &["city", "time_s", "move", "kind", "node", "meeting", "amount"]
            })?;
            let (mut statuses, mut places) = (Vec::<(String, Status)>::new(), HashMap::new());
            let mut is_trimmed = false;
            while let Some(statement) = next {
                is_trimmed |= statement.follows_gap;
                let city = text(&statement.city);
                for Entry { time_s, id, node, meeting, amount: paid } in statement.ledger {
                    let kind = if meeting.is_some() { "transfer" } else { "charge" };
                    let [node, meeting] = [node, meeting].map(|cell| text(&cell.unwrap_or_default()));
                    if !self.orders {
                        let time = format!("{:.3}", time_s.0);
                        write(&[&city, &time, &text(&id), kind, &node, &meeting, &amount(paid)])?;
                    }
                }
                let changes_nothing =
                    |it: &Status| matches!(it.status, Stage::Repeated | Stage::NotWithdrawn);
                for status in statement.statuses.into_iter().filter(|it| self.orders && !changes_nothing(it))
                {
                    // A rejection has a row of its own, since another order may have its id.
                    let mut place = statuses.len();
                    if status.status != Stage::Rejected {
                        place = *places.entry((city.clone(), status.order.clone())).or_insert(place);
                    }
                    statuses.splice(place..statuses.len().min(place + 1), [(city.clone(), status)]);
                }
                next = customer.next_statement().await?;
            }
            for (city, Status { order, status, time_s, paid, alone_cost, reason, .. }) in statuses {
                let [paid, alone] = [paid, alone_cost].map(|value| value.map(amount).unwrap_or_default());
                let (time, reason) = (format!("{:.3}", time_s.0), text(&reason.unwrap_or_default()));
                write(&[&city, &text(&order), status.as_str(), &time, &paid, &alone, &reason])?;
            }
            if is_trimmed {
                eprintln!(
                    "note: older lines have been trimmed from the stream, and are in the operator's results"
                );
            }
            Ok(out.flush()?)
        })
    }
}
