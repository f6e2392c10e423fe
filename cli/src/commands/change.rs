//! `platoon change`

use std::io::Write;
use std::path::PathBuf;

use platoon_city::{Added, add_changes};
use platoon_sim::read_changes;

use crate::options::ServerArgs;

/// Close streets, or change their traffic, in a live city that is running
#[derive(clap::Args)]
#[command(after_help = "Example:
  platoon change closure.toml --nats nats://127.0.0.1:4222 --user runner --password-file secrets/runner")]
pub(crate) struct Args {
    /// A file of [[changes]], written as in a scenario; one with no at_s begins at once
    #[arg(value_name = "CHANGES")]
    file: PathBuf,
    #[command(flatten)]
    server: ServerArgs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        platoon_bus::runtime()?.block_on(async {
            let (bus, patience) = (self.server.connect().await?, self.server.patience_s);
            let Added { changes, is_repeat } =
                add_changes(&bus, patience, |world| read_changes(&self.file, world)).await?;
            if is_repeat {
                eprintln!("note: the city had these changes already, and does not take them twice");
            }
            let mut out = std::io::stdout().lock();
            for (number, change) in (1..).zip(changes) {
                let Some(change) = change else {
                    writeln!(out, "Change {number} has no effect, since its end has passed.")?;
                    continue;
                };
                let end = change.until_s.map(|end| format!(" until {:.0} s", end.0)).unwrap_or_default();
                writeln!(out, "Change {number} holds from {:.0} s{end}.", change.at_s.0)?;
            }
            Ok(())
        })
    }
}
