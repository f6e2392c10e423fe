//! `platoon withdraw`

use std::collections::BTreeSet;
use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::ensure;
use platoon_city::Stage;
use platoon_input::{Fault, Faults};
use platoon_model::PodId;
use platoon_model::text::printable;
use tokio::time::sleep;

use crate::options::CustomerArgs;

const POLL: Duration = Duration::from_millis(100);

/// Take back orders in a live city that no pod has begun to load
#[derive(clap::Args)]
#[command(after_help = "Example:
  platoon withdraw 4711 4712 --provider A --nats nats://127.0.0.1:4222")]
pub(crate) struct Args {
    /// The orders' ids
    #[arg(value_name = "ORDER", required = true)]
    orders: Vec<String>,
    #[command(flatten)]
    customer: CustomerArgs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        platoon_bus::runtime()?.block_on(async {
            let mut customer = self.customer.connect().await?;
            customer.city().await.map(drop)?;
            let ids: BTreeSet<PodId> = self.orders.iter().map(|id| id.as_str().into()).collect();
            let sequences = customer.withdraw(&Vec::from_iter(ids.iter().cloned())).await?;
            let (start, mut undecided, mut refusals) = (Instant::now(), ids.len(), Faults::default());
            while undecided > 0 {
                let Some(statement) = customer.next_statement().await? else {
                    ensure!(
                        start.elapsed() < self.customer.patience().max(10 * POLL),
                        "the provider's agent is away, and will decide when it is back\n  \
                         help: `platoon ledger --orders` then shows which orders were withdrawn"
                    );
                    sleep(POLL).await;
                    continue;
                };
                let is_verdict = |sequence: Option<u64>| sequence.is_some_and(|it| sequences.contains(&it));
                for status in statement.statuses.into_iter().filter(|status| is_verdict(status.sequence)) {
                    undecided = undecided.saturating_sub(1);
                    if status.status == Stage::Withdrawn {
                        writeln!(std::io::stdout(), "Withdrew {}.", printable(&status.order))?;
                    } else if status.order.is_empty() {
                        refusals.push(Fault::new(printable(status.reason.as_deref().unwrap_or_default())));
                        undecided = 0;
                    } else {
                        let reason = printable(status.reason.as_deref().unwrap_or_default());
                        refusals.push(Fault::new(format!(
                            "order {:?} was not withdrawn: {reason}",
                            status.order
                        )));
                    }
                }
            }
            Ok(refusals.finish()?)
        })
    }
}
