//! `platoon agent`

/// Be one process of a cluster: a provider, its pods, or a shard of the intersections
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  platoon agent lsp --provider A --policy A.toml --nats nats://127.0.0.1:4222"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(clap::Subcommand)]
enum Kind {
    Pod(platoon_pod_agent::Args),
    Intersection(platoon_intersection_agent::Args),
    Lsp(platoon_lsp_agent::Args),
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self.kind {
            Kind::Pod(args) => args.run(),
            Kind::Intersection(args) => args.run(),
            Kind::Lsp(args) => args.run(),
        }
    }
}
