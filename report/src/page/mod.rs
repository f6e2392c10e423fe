//! The pages for people. `web/data.d.ts` describes the data that each one carries.

/// The texts of some files in `web/`.
macro_rules! web {
    ($($name:literal),+) => {
        [$(include_str!(concat!("../../web/", $name))),+]
    };
}

mod activity;
mod charts;
mod json;
mod live;
mod map;
mod numbering;
mod replay;

use std::io::{self, Write};

use platoon_model::{Network, NetworkInfo};
use platoon_results::{Comparison, LoadStage, Recording, Sweep, Variant};
use serde_json::json;

use crate::atlas::Atlas;
use crate::style::{credits, markup};
use crate::text;
use json::embeddable;
pub use live::LivePage;

/// The map and the replay of a run's page stay within this many bytes, if the map alone does.
const BUDGET_BYTES: usize = 20_000_000;

struct Page<'a> {
    title: String,
    body: &'a str,
    /// Each after those that it imports.
    modules: &'a [&'a str],
    notes: Vec<String>,
    /// JSON for the modules, by the id of its element.
    data: &'a [(&'a str, Vec<u8>)],
}

impl Page<'_> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_asking("'none'", out)
    }

    /// `servers` are those that the page may ask, as a content security policy names them.
    fn write_asking(&self, servers: &str, out: &mut dyn Write) -> io::Result<()> {
        let [shell, style] = web!("page.html", "page.css");
        let common = web!("dom.js", "format.js", "providers.js", "chart.js", "tables.js");
        // Only the shell is searched for slots, so nothing that fills one can pass for another.
        for part in shell.split("%%") {
            match part {
                "title" => out.write_all(markup(&self.title).as_bytes())?,
                "servers" => out.write_all(servers.as_bytes())?,
                "style" => out.write_all(style.as_bytes())?,
                "body" => out.write_all(self.body.as_bytes())?,
                "version" => out.write_all(env!("CARGO_PKG_VERSION").as_bytes())?,
                "notes" => self.notes.iter().try_for_each(|note| writeln!(out, "<p>{}</p>", markup(note)))?,
                "data" => self.data.iter().try_for_each(|(id, json)| {
                    write!(out, r#"<script type="application/json" id="{id}-data">"#)?;
                    out.write_all(json)?;
                    writeln!(out, "</script>")
                })?,
                // The modules become one, in which their imports are already in scope.
                "script" => (common.iter().chain(self.modules).flat_map(|module| module.lines()))
                    .filter(|line| !line.starts_with("import "))
                    .try_for_each(|line| writeln!(out, "{line}"))?,
                text => out.write_all(text.as_bytes())?,
            }
        }
        Ok(())
    }
}

fn title(subject: &str, network: &NetworkInfo) -> String {
    network.name.as_ref().map_or_else(|| subject.into(), |name| format!("{subject} · {name}"))
}

/// Writes the page of a run: the business case or the savings, a map, a replay and charts. Where the run is large, the
/// replay follows a sample of the orders and says so; all else counts every order.
pub fn recorded_page(network: &Network, recording: &Recording, out: &mut dyn Write) -> io::Result<()> {
    let atlas = Atlas::new(network);
    let map = map::Map::new(&atlas, recording)?;
    let map_json = embeddable(&map)?;
    let replay_bytes = BUDGET_BYTES.saturating_sub(map_json.len()).max(BUDGET_BYTES / 10);
    let [body, modules @ ..] = web!(
        "run.html",
        "activity.js",
        "business.js",
        "distributions.js",
        "streets.js",
        "viewport.js",
        "gestures.js",
        "layers.js",
        "movements.js",
        "pods.js",
        "talks.js",
        "order.js",
        "replay.js",
        "run.js"
    );
    let summary = &recording.summary;
    let tables = text::business_case(summary).zip(text::providers_in_money(summary));
    let data = [
        ("summary", embeddable(summary)?),
        ("business", embeddable(&tables)?),
        ("notes", embeddable(&text::run_notes(summary))?),
        ("activity", embeddable(&activity::Activity::of(recording)?)?),
        ("charts", embeddable(&charts::Charts::of(recording)?)?),
        ("map", map_json),
        ("replay", replay::sample(recording, &map, replay_bytes)?),
    ];
    let notes = credits(network.info());
    Page { title: title("Platoon run", network.info()), body, modules: &modules, notes, data: &data }
        .write(out)
}

/// Writes the page of a comparison: the methods side by side, with their intervals.
pub fn comparison_page(comparison: &Comparison, out: &mut dyn Write) -> io::Result<()> {
    let [body, modules @ ..] = web!("comparison.html", "intervals.js", "coalitions.js", "comparison.js");
    let methods: Vec<_> = Variant::ALL.iter().map(|variant| json!([variant, variant.label()])).collect();
    let data = [
        ("comparison", embeddable(comparison)?),
        ("methods", embeddable(&methods)?),
        ("cases", embeddable(&text::methods(comparison))?),
        ("notes", embeddable(&text::comparison_notes(comparison))?),
        ("partners", embeddable(&text::coalitions(comparison))?),
    ];
    let (title, notes) = (title("Platoon comparison", &comparison.network), credits(&comparison.network));
    Page { title, body, modules: &modules, notes, data: &data }.write(out)
}

/// Writes the page of a sweep: each figure against each varied key.
pub fn sweep_page(sweep: &Sweep, out: &mut dyn Write) -> io::Result<()> {
    let [body, modules @ ..] = web!("sweep.html", "curves.js", "sweep.js");
    let data = [("sweep", embeddable(sweep)?), ("findings", embeddable(&text::sweep(sweep))?)];
    let mut networks: Vec<&NetworkInfo> = Vec::new();
    // The traffic's description names its seed, so the first run speaks for a network.
    for run in sweep.summaries() {
        if networks.iter().all(|known| known.name != run.network.name) {
            networks.push(&run.network);
        }
    }
    let title = match networks[..] {
        [network] => title("Platoon sweep", network),
        _ => "Platoon sweep".into(),
    };
    let notes = networks.into_iter().flat_map(credits).collect();
    Page { title, body, modules: &modules, notes, data: &data }.write(out)
}

/// Writes the page of a load test: latency against rate. The stages may come in any order.
pub fn load_page(stages: &[LoadStage], out: &mut dyn Write) -> io::Result<()> {
    let [body, modules @ ..] = web!("load.html", "load.js");
    let data = [("stages", embeddable(&stages)?)];
    Page { title: "Platoon load test".into(), body, modules: &modules, notes: Vec::new(), data: &data }
        .write(out)
}
