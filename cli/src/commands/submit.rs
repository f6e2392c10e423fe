//! `platoon submit`

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::ensure;
use platoon_bus::live::unix_ms;
use platoon_city::{Customer, Stage, Status};
use platoon_import::{DateOrder, OrderOptions};
use platoon_input::{Fault, Faults, InputError};
use platoon_model::text::{counted, printable};
use platoon_model::units::Time;
use platoon_model::{Network, Order};
use tokio::time::sleep;

use crate::options::CustomerArgs;
use crate::terminal;

const POLL: Duration = Duration::from_millis(100);
/// How long it waits for the provider's verdict on orders that are already stored.
const VERDICT: Duration = Duration::from_secs(5);

/// Hand a provider's orders to a live city
#[derive(clap::Args)]
#[command(after_help = "Example:
  platoon submit orders.csv --provider A --nats nats://127.0.0.1:4222 --from-now --follow")]
pub(crate) struct Args {
    /// A table of orders (CSV, TSV or xlsx)
    #[arg(value_name = "ORDERS")]
    orders: PathBuf,
    /// Shift all times so that the first order is released now
    #[arg(long)]
    from_now: bool,
    /// Print each order's status as it changes, until all have ended
    #[arg(long)]
    follow: bool,
    /// Whether 03/04/2026 is day first or month first
    #[arg(long, value_name = "dmy|mdy")]
    date_order: Option<DateOrder>,
    /// The sheet that holds the orders, in a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The table's own name for one of our columns, such as origin_lat=SHOP_LAT
    #[arg(long, value_name = "OURS=THEIRS", value_parser = column)]
    column: Vec<(String, String)>,
    #[command(flatten)]
    customer: CustomerArgs,
}

fn column(text: &str) -> Result<(String, String), &'static str> {
    let (ours, theirs) = text.split_once('=').ok_or("write it like origin_lat=SHOP_LAT")?;
    Ok((ours.trim().into(), theirs.into()))
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        platoon_bus::runtime()?.block_on(async {
            let mut customer = self.customer.connect().await?;
            let (network, earliest) = customer.city().await?;
            let mut orders = self.read(&network)?;
            self.schedule(&mut orders, earliest());
            let sequences = customer.submit(&orders, &network).await?;
            let provider = printable(self.customer.provider().as_str());
            writeln!(std::io::stdout(), "Submitted {} for {provider}.", counted(orders.len(), "order"))?;
            self.watch(&mut customer, &orders, &sequences).await
        })
    }

    fn read(&self, network: &Network) -> Result<Vec<Order>, InputError> {
        let (provider, mut options) = (self.customer.provider(), OrderOptions::default());
        (options.providers, options.other_providers) = (Some(vec![provider.clone()]), true);
        (options.date_order, options.sheet) = (self.date_order, self.sheet.clone());
        options.columns = self.column.iter().cloned().collect();
        let mut table = platoon_import::read_orders(&self.orders, network, &options)?;
        let others = table.orders.extract_if(.., |order| order.provider != provider).count();
        if table.orders.is_empty() {
            return Err(Fault::new(format!("it has no order of provider {provider:?}"))
                .in_file(&self.orders)
                .into());
        }
        table.warnings.extend(
            (others > 0).then(|| format!("left out {} of other providers", counted(others, "order"))),
        );
        terminal::print_remarks(&table.notes, &table.warnings);
        Ok(table.orders)
    }

    fn schedule(&self, orders: &mut [Order], now: Time) {
        let first = orders.iter().map(|order| order.release_s).min().unwrap_or(now);
        let past = orders.iter().filter(|order| order.release_s < now).count();
        if self.from_now {
            for order in orders {
                order.release_s = order.release_s + (now - first);
                order.deadline_s = order.deadline_s.map(|deadline| deadline + (now - first));
            }
        } else if past > 0 {
            eprintln!(
                "note: the city's clock is at {:.0} s, past the release of {}, which will leave now with \
                 the same deadlines; --from-now shifts all times",
                now.0,
                counted(past, "order")
            );
        }
    }

    /// Waits for the provider's verdicts, and with `--follow` for the orders' ends.
    async fn watch(
        &self,
        customer: &mut Customer,
        orders: &[Order],
        sequences: &[u64],
    ) -> anyhow::Result<()> {
        let mut undecided: BTreeSet<&str> = orders.iter().map(|order| order.id.as_str()).collect();
        let (mut open, mut rejected, mut repeated) = (BTreeSet::new(), Faults::default(), 0);
        let (start, mut is_over, mut has_unlisted) = (Instant::now(), false, false);
        while !undecided.is_empty() || (self.follow && !open.is_empty()) {
            let Some(statement) = customer.next_statement().await? else {
                if has_unlisted && start.elapsed() > VERDICT && !undecided.is_empty() {
                    undecided.clear();
                    continue;
                } else if !self.follow && start.elapsed() > VERDICT {
                    eprintln!(
                        "note: the provider's agent is away, and will take the orders up when it is back"
                    );
                    break;
                }
                ensure!(!is_over, "the city was stopped before all orders had ended");
                is_over = customer.is_over().await;
                sleep(POLL).await;
                continue;
            };
            ensure!(
                !statement.follows_gap,
                "the journal has been trimmed past these orders, whose ends are in the operator's results"
            );
            for status in statement.statuses {
                let is_verdict = status.sequence.is_some_and(|sequence| sequences.contains(&sequence));
                if is_verdict && status.order.is_empty() {
                    // It stands for all orders of its message that have no status of their own.
                    rejected.push(Fault::new(printable(status.reason.as_deref().unwrap_or_default())));
                    has_unlisted = true;
                }
                if !(open.contains(&status.order) || is_verdict && undecided.remove(status.order.as_str())) {
                    continue;
                }
                match status.status {
                    Stage::Accepted => drop(open.insert(status.order.clone())),
                    Stage::Repeated => repeated += 1,
                    Stage::Rejected if is_verdict => {
                        let reason = printable(status.reason.as_deref().unwrap_or_default());
                        rejected.push(Fault::new(format!("order {:?} was rejected: {reason}", status.order)));
                    }
                    Stage::Ended(_) | Stage::Withdrawn => drop(open.remove(&status.order)),
                    Stage::Rejected | Stage::UnderWay | Stage::NotWithdrawn => {}
                }
                if self.follow {
                    show(&status).await?;
                }
            }
        }
        if repeated > 0 {
            eprintln!(
                "note: {} had been submitted before, and will not be delivered twice",
                counted(repeated, "order")
            );
        }
        Ok(rejected.finish().map_err(|error| error.in_file(&self.orders))?)
    }
}

/// Prints a status. An order's end is known a little ahead, and shown when it holds.
async fn show(status: &Status) -> std::io::Result<()> {
    if matches!(status.status, Stage::Ended(_)) {
        sleep(Duration::try_from_secs_f64((status.time_ms - unix_ms()) / 1e3).unwrap_or_default()).await;
    }
    let costs = status.paid.zip(status.alone_cost);
    let costs =
        costs.map(|(paid, alone)| format!(", for {paid:.2} against {alone:.2} alone")).unwrap_or_default();
    let (order, word) = (printable(&status.order), status.status.as_str());
    writeln!(std::io::stdout(), "{:>9.1} s  {order}: {word}{costs}", status.time_s.0)
}
