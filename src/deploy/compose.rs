//! The compose files, in the part of the language that Compose 1.29 and 2 share.

use super::{COORDINATORS, Deployment, LOAD, NETWORK, Program, RUNNER, SCENARIO, SWEEPS};

const CONTAINER: &str = r#"x-container: &container
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Only the cluster's own names resolve, so no password goes to some other host called nats.
  dns: 127.0.0.1
  labels: { platoon.revision: "${PLATOON_REVISION:-}" }
  logging: { driver: json-file, options: { max-size: 10m, max-file: "3" } }
"#;

const PLATOON: &str = r#"x-platoon: &platoon
  <<: *container
  image: "platoon:${PLATOON_TAG:-local}"
  networks: [bus]
  depends_on: [nats]
  environment:
    NATS_URL: nats://nats:4222
    PLATOON_HTTP: "${PLATOON_HTTP:-127.0.0.1:9100}"
    PLATOON_LOG:
    PLATOON_LOG_JSON:

x-agent: &agent
  <<: *platoon
  restart: unless-stopped
  healthcheck:
    test: [CMD, platoon, agent, health]
    interval: 5s
    start_period: 30s
"#;

const NETWORKS_AND_VOLUMES: &str = "networks:
  # Agents reach nothing outside it.
  bus: { internal: true }
  published: {}

volumes:
  nats-data: {}
  run-results: {}
  load-results: {}
";

/// The text of `compose.yaml`.
pub(super) fn base(deployment: &Deployment) -> String {
    let (context, dockerfile) = deployment.program.context();
    // Compose 1.29 passes an unset argument as empty, which would override the Dockerfile's default.
    let arg = |(name, default)| format!("    {name}: \"${{{name}:-{default}}}\"\n");
    let args: String = Program::build_args().map(arg).collect();
    let build = format!(
        "x-build: &build\n  context: {}\n  dockerfile: {dockerfile}\n  args:\n{args}",
        quoted(context)
    );
    let nats = r#"  nats:
    <<: *nats
    build: { <<: *build, target: nats }
    command: [--config, /etc/platoon/server.conf]
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT:-4222}:4222"]
    volumes: ["./nats:/etc/platoon:ro", "nats-data:/data"]
"#;
    let services = simulation(deployment).into_iter().chain(live(deployment)).chain([worker()]);
    let services: String = services.map(|service| format!("\n{}", service.finish())).collect();
    let passwords = deployment.users().map(|user| format!("  {user}: {{ file: ./secrets/{user} }}\n"));
    let policies = (deployment.providers.iter())
        .map(|provider| format!("  policy-{}: {{ file: ./{} }}\n", provider.slug, provider.policy_file()));
    let secrets: String = passwords.chain(policies).collect();
    format!(
        "# Written by `platoon deploy`; `./cluster run` starts it. Put changes in a file of your own.\n\n\
         {build}\n{CONTAINER}\n{}\n{PLATOON}\nservices:\n{nats}{services}\n{NETWORKS_AND_VOLUMES}\nsecrets:\n{secrets}",
        nats_anchor(deployment)
    )
}

/// The text of `compose.nats3.yaml`.
pub(super) fn three_nodes(deployment: &Deployment) -> String {
    let node = |number: u16| {
        let (service, port) = (format!("nats-{number}"), 4221 + number);
        let start = if number == 1 {
            "  nats:\n".into()
        } else {
            format!(
                "  {service}:\n    <<: *nats\n    \
                 ports: [\"${{PLATOON_BIND:-127.0.0.1}}:${{PLATOON_PORT_{number}:-{port}}}:4222\"]\n"
            )
        };
        format!(
            "{start}    command: [--config, /etc/platoon/node.conf, --name, {service}]\n    \
             networks: {{ bus: {{ aliases: [nats, {service}] }}, published: {{}} }}\n    \
             volumes: [\"./nats:/etc/platoon:ro\", \"{service}-data:/data\"]\n\n"
        )
    };
    let nodes: String = (1..=3).map(node).collect();
    let creators =
        ["run".into()].into_iter().chain((0..deployment.shards).map(|shard| format!("live-{shard}")));
    let replicas: String = creators
        .map(|service| format!("  {service}: {{ environment: {{ PLATOON_REPLICAS: \"3\" }} }}\n"))
        .collect();
    let volumes: String = (1..=3).map(|number| format!("  nats-{number}-data: {{}}\n")).collect();
    format!(
        "# Written by `platoon deploy`. Three NATS servers that all answer to the name nats, and each keep\n\
         # every stream. To use it: echo COMPOSE_FILE=compose.yaml:compose.nats3.yaml >>.env\n\n\
         {CONTAINER}\n{}\nservices:\n{nodes}{replicas}\nvolumes:\n{volumes}",
        nats_anchor(deployment)
    )
}

fn nats_anchor(deployment: &Deployment) -> String {
    let users = deployment.users().collect::<Vec<_>>().join(", ");
    format!(
        r#"x-nats: &nats
  <<: *container
  image: "platoon-nats:${{PLATOON_TAG:-local}}"
  entrypoint: [sh, /etc/platoon/start, /run/secrets, --store_dir=/data]
  secrets: [{users}]
  networks: {{ bus: {{}}, published: {{}} }}
  restart: unless-stopped
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 30s
"#
    )
}

/// One container of `platoon`.
struct Service {
    text: String,
    volumes: Vec<String>,
}

impl Service {
    fn new(name: &str, anchor: &str) -> Self {
        Self { text: format!("  {name}:\n    <<: *{anchor}\n"), volumes: Vec::new() }
    }

    /// `platoon agent <args>` as `user`. `secret` is what it may read besides its password.
    fn agent(name: &str, args: &str, user: &str, secret: Option<&str>) -> Self {
        let secrets = secret.map_or(user.into(), |secret| format!("{user}, {secret}"));
        Self::new(name, "agent")
            .with("command", &format!("[agent, {args}, {}]", credentials(user)))
            .with("secrets", &format!("[{secrets}]"))
    }

    /// `platoon <name> <args>`, which runs only when asked and takes more flags then.
    fn job(name: &str, args: &str, user: &str) -> Self {
        let flags = format!("--out=results, \"--nats=nats://nats:4222\", {}", credentials(user));
        Self::new(name, "platoon")
            .with("profiles", &format!("[{name}]"))
            .with("entrypoint", &format!("[platoon, {name}, {args}, {flags}]"))
            .with("secrets", &format!("[{user}]"))
            .mount(format!("{name}-results:/var/lib/platoon"))
    }

    fn with(mut self, key: &str, value: &str) -> Self {
        self.text += &format!("    {key}: {value}\n");
        self
    }

    fn mount(mut self, volume: String) -> Self {
        self.volumes.push(quoted(&volume));
        self
    }

    fn finish(self) -> String {
        let volumes = self.volumes.join(", ");
        if volumes.is_empty() { self.text } else { self.with("volumes", &format!("[{volumes}]")).text }
    }
}

fn credentials(user: &str) -> String {
    format!("--user={user}, --password-file=/run/secrets/{user}")
}

fn shard_args(shard: usize, deployment: &Deployment) -> String {
    format!("intersection, --shard={shard}, --shards={}", deployment.shards)
}

fn simulation(deployment: &Deployment) -> Vec<Service> {
    let mut services = Vec::new();
    for shard in 0..deployment.shards {
        let service =
            Service::agent(&format!("shard-{shard}"), &shard_args(shard, deployment), COORDINATORS, None);
        // One service builds the image for all.
        services.push(if shard == 0 { service.with("build", "*build") } else { service });
    }
    for provider in &deployment.providers {
        let (slug, user) = (&provider.slug, provider.user());
        let (name, policy) = (quoted(&format!("--provider={}", provider.name)), format!("policy-{slug}"));
        let lsp = format!("lsp, {name}, --policy=/run/secrets/{policy}");
        services.push(Service::agent(&format!("lsp-{slug}"), &lsp, &user, Some(&policy)));
        services.push(Service::agent(&format!("pod-{slug}"), &format!("pod, {name}"), &user, None));
    }
    services.push(
        Service::job("run", "/scenario/scenario.toml", RUNNER).mount(format!("./{SCENARIO}:/scenario:ro")),
    );
    services
}

fn live(deployment: &Deployment) -> Vec<Service> {
    let network = quoted(&format!("--network={}", deployment.builtin.unwrap_or(&format!("/{NETWORK}"))));
    let sharing = deployment.simulation.world().rules.sharing;
    let size =
        sharing.max_platoon_size.map(|size| format!(", --max-platoon-size={size}")).unwrap_or_default();
    let coordinator = |shard| {
        let shard_args = shard_args(shard, deployment);
        let args =
            format!("{shard_args}, --live, {network}, --follower-cost={}{size}", sharing.follower_cost);
        Service::agent(&format!("live-{shard}"), &args, COORDINATORS, None).with("profiles", "[live]")
    };
    let with_network = |service: Service| match deployment.builtin {
        Some(_) => service,
        None => service.mount(format!("./{SCENARIO}/{NETWORK}:/{NETWORK}:ro")),
    };
    (0..deployment.shards)
        .map(coordinator)
        .chain([Service::job("load", &network, LOAD)])
        .map(with_network)
        .collect()
}

/// It has no name, port or volume of its own, so Compose can start any number.
fn worker() -> Service {
    Service::agent("worker", "worker", SWEEPS, None).with("profiles", "[workers]").with("tmpfs", "[/tmp]")
}

/// Text as a YAML string in which Compose finds no variable.
fn quoted(text: &str) -> String {
    let escape = |letter: char| match letter {
        '$' => "$$".into(),
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        _ => format!("\\U{:08x}", u32::from(letter)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
