//! `platoon import`

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;
use platoon_import::Imported;
use platoon_input::{Fault, InputError, write_atomically};

use crate::options::SourceArgs;
use crate::terminal::print_remarks;

const EXAMPLES: &str = "Examples:
  platoon import Berlin-Tiergarten --out tiergarten.json
  platoon import helsinki.osm.pbf --traffic counts.csv --out helsinki.json
  platoon import finland.osm.pbf --bbox 24.93,60.16,24.96,60.18 --out centre.json";

/// Turn an OpenStreetMap, TNTP, GMNS, SUMO, MATSim or GeoJSON source into a network file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A TNTP or GMNS folder, an .osm, .osm.pbf, .net.xml, network.xml or .geojson file, a JSON network, builtin:grid or builtin:city
    source: PathBuf,

    /// The network file to write
    #[arg(long, value_name = "NET.json")]
    out: PathBuf,

    /// The seed of the background traffic
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    options: SourceArgs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        if self.out.is_dir() {
            let fault = Fault::new("this is a folder").help("give --out the name of a new file");
            return Err(InputError::from(fault.in_file(&self.out)).into());
        }
        let Imported { network, files, .. } = self.options.load(&self.source, self.seed)?;
        platoon_input::refuse_overwriting(&self.out, &files)?;
        write_atomically(&self.out, |out| network.write_json(out))
            .with_context(|| format!("{} cannot be written", self.out.display()))?;
        let lights = network.signal_counts();
        if lights.junctions > 0 {
            print_remarks(&[lights.to_string()], &[]);
        }
        let length_m = network.edges().iter().fold(0.0, |sum, edge| sum + edge.length_m);
        let (nodes, edges) = (network.nodes().len(), network.edges().len());
        let (file, km) = (self.out.display(), length_m / 1000.0);
        writeln!(io::stdout(), "{file}: {nodes} nodes, {edges} edges, {km:.3} km in all")?;
        Ok(())
    }
}
