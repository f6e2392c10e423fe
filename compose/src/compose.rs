//! The compose files, in the part of the language that Compose 1.29 and 2 share.

use crate::{COORDINATORS, Deployment, LOAD, NETWORK, Program, ROUTES, RUNNER, SCENARIO, SWEEPS};

const CONTAINER: &str = r#"x-container: &container
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Only the cluster's own names resolve, so no password goes to some other host called nats.
  dns: 127.0.0.1
  labels: { platoon.revision: "${PLATOON_REVISION:-}" }
  logging: { driver: json-file, options: { max-size: 10m, max-file: "3" } }
"#;

const NATS: &str = r#"x-nats: &nats
  <<: *container
  image: "platoon-nats:${PLATOON_TAG:-local}"
  entrypoint: [sh, /etc/platoon/start, /run/secrets, --store_dir=/data]
  depends_on: { passwords: { condition: service_completed_successfully } }
  networks: { bus: {}, published: {} }
  restart: unless-stopped
  healthcheck:
    # Docker may have given the container a proxy.
    test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 30s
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
    PLATOON_STREAM_MAX_BYTES:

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
  city-results: {}
  passwords: {}
";

/// The text of `compose.yaml`.
pub(crate) fn base(deployment: &Deployment) -> String {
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
    command: [--config, /etc/platoon/server.conf]
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT:-4222}:4222"]
    volumes: ["./nats:/etc/platoon:ro,z", "passwords:/run/secrets:ro", "nats-data:/data"]
"#;
    let services = simulation(deployment)
        .into_iter()
        .chain([city(deployment), city_load()])
        .chain(live(deployment))
        .chain([worker()]);
    let services: String = services.map(|service| format!("\n{}", service.finish())).collect();
    let volumes: String = clients(deployment).map(|user| format!("  password-{user}: {{}}\n")).collect();
    let passwords = deployment.users().map(|user| format!("  {user}: {{ file: ./secrets/{user} }}\n"));
    let policies = (deployment.providers.iter())
        .map(|provider| format!("  policy-{}: {{ file: ./{} }}\n", provider.slug, provider.policy_file()));
    let secrets: String = passwords.chain(policies).collect();
    format!(
        "# Written by `platoon deploy`. `docker compose up` starts the live city, and `./cluster run` a simulation.\n\
         # Put changes in a file of your own.\n\n\
         {build}\n{CONTAINER}\n{NATS}\n{PLATOON}\nservices:\n{}\n{nats}{services}\n{NETWORKS_AND_VOLUMES}{volumes}\n\
         # For services of your own. Those above get their passwords from volumes, which need not exist before `up`.\n\
         secrets:\n{secrets}",
        password_service(deployment).finish()
    )
}

/// The users that containers of `platoon` connect as.
fn clients(deployment: &Deployment) -> impl Iterator<Item = String> {
    deployment.users().filter(|user| user != ROUTES)
}

/// Runs before the server. It is the one container that is root, to write to the volumes and the folder.
fn password_service(deployment: &Deployment) -> Service {
    let service = Service::new("passwords", "container")
        .with("image", "\"platoon-nats:${PLATOON_TAG:-local}\"")
        .with("build", "{ <<: *build, target: nats }")
        .with("entrypoint", "[sh, /etc/platoon/passwords, /secrets, /volumes]")
        .with("user", "\"0:0\"")
        .with("cap_add", "[CHOWN, DAC_OVERRIDE, FOWNER]")
        .with("network_mode", "none")
        .with("environment", "{ FILES_IN_USE: \"${COMPOSE_FILE:-}\" }")
        .mount(".:/cluster:ro,z".into())
        .bind("nats", "/etc/platoon")
        .mount("./secrets:/secrets:z".into())
        .mount("passwords:/volumes/all".into());
    clients(deployment)
        .fold(service, |service, user| service.mount(format!("password-{user}:/volumes/{user}")))
}

/// The text of `compose.nats3.yaml`.
pub(crate) fn three_nodes(deployment: &Deployment) -> String {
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
             networks: {{ bus: {{ aliases: [nats, {service}] }}, published: {{ aliases: [nats] }} }}\n    \
             volumes: [\"./nats:/etc/platoon:ro,z\", \"passwords:/run/secrets:ro\", \"{service}-data:/data\"]\n\n"
        )
    };
    let nodes: String = (1..=3).map(node).collect();
    let creators = ["run".into(), "city".into()]
        .into_iter()
        .chain((0..deployment.shards).map(|shard| format!("live-{shard}")));
    let replicas: String = creators
        .map(|service| format!("  {service}: {{ environment: {{ PLATOON_REPLICAS: \"3\" }} }}\n"))
        .collect();
    let volumes: String = (1..=3).map(|number| format!("  nats-{number}-data: {{}}\n")).collect();
    format!(
        "# Written by `platoon deploy`. Three NATS servers that all answer to the name nats, and each keep\n\
         # every stream. To use it: echo COMPOSE_FILE=compose.yaml:compose.nats3.yaml >>.env\n\n\
         {CONTAINER}\n{NATS}\nservices:\n{nodes}{replicas}\nvolumes:\n{volumes}"
    )
}

/// One container.
struct Service {
    text: String,
    volumes: Vec<String>,
}

impl Service {
    fn new(name: &str, anchor: &str) -> Self {
        Self { text: format!("  {name}:\n    <<: *{anchor}\n"), volumes: Vec::new() }
    }

    /// `platoon agent <args>` as `user`.
    fn agent(name: &str, args: &str, user: &str) -> Self {
        Self::new(name, "agent")
            .with("command", &format!("[agent, {args}, {}]", credentials(user)))
            .password(user)
    }

    /// `platoon <name> <args>`, which runs only when asked and takes more flags then.
    fn job(name: &str, args: &str, user: &str) -> Self {
        let flags = format!("--out=results, \"--nats=nats://nats:4222\", {}", credentials(user));
        Self::new(name, "platoon")
            .with("profiles", &format!("[{name}]"))
            .with("entrypoint", &format!("[platoon, {name}, {args}, {flags}]"))
            .password(user)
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

    fn password(self, user: &str) -> Self {
        self.mount(format!("password-{user}:/run/secrets:ro"))
    }

    /// Lets it read something in the cluster's folder, under SELinux too.
    fn bind(self, path: &str, target: &str) -> Self {
        self.mount(format!("./{path}:{target}:ro,z"))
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
        let args = format!("{}, --city", shard_args(shard, deployment));
        let service = Service::agent(&format!("shard-{shard}"), &args, COORDINATORS);
        // One service builds the image for all.
        services.push(if shard == 0 { service.with("build", "*build") } else { service });
    }
    for provider in &deployment.providers {
        let (slug, user) = (&provider.slug, provider.user());
        let name = quoted(&format!("--provider={}", provider.name));
        let command = format!("lsp, {name}, --policy=/policy.toml, --city");
        let lsp = Service::agent(&format!("lsp-{slug}"), &command, &user);
        services.push(lsp.bind(&provider.policy_file(), "/policy.toml"));
        services.push(Service::agent(&format!("pod-{slug}"), &format!("pod, {name}, --city"), &user));
    }
    services.push(Service::job("run", "/scenario/scenario.toml", RUNNER).bind(SCENARIO, "/scenario"));
    services
}

/// The operator of the live city. It is not on the agents' network, so no provider can reach its page.
fn city(deployment: &Deployment) -> Service {
    const PORT: &str = "${PLATOON_PAGE_PORT:-8080}";
    let command = format!(
        "[live, /scenario/scenario.toml, --forever, --no-agents, --shards={}, \"--speed=${{PLATOON_SPEED:-20}}\", \
         \"--http=0.0.0.0:8080\", \"--page-url=${{PLATOON_PAGE_URL:-http://127.0.0.1}}:{PORT}/\", \
         \"--nats=nats://nats:4222\", --out=results, {}]",
        deployment.shards,
        credentials(RUNNER)
    );
    let probe =
        "{ test: [CMD, platoon, agent, health, \"--http=127.0.0.1:8080\"], interval: 5s, start_period: 30s }";
    Service::new("city", "agent")
        .with("command", &command)
        .with("networks", "[published]")
        .with("ports", &format!("[\"${{PLATOON_PAGE_BIND:-127.0.0.1}}:{PORT}:8080\"]"))
        .with("healthcheck", probe)
        .password(RUNNER)
        .bind(SCENARIO, "/scenario")
        .mount("city-results:/var/lib/platoon".into())
}

/// It plays the operator and every provider, so it has all passwords.
fn city_load() -> Service {
    let flags = "--out=results, \"--nats=nats://nats:4222\", --passwords=/run/secrets";
    Service::new("city-load", "platoon")
        .with("profiles", "[city-load]")
        .with("entrypoint", &format!("[platoon, load, /scenario/scenario.toml, {flags}]"))
        .mount("passwords:/run/secrets:ro".into())
        .mount("load-results:/var/lib/platoon".into())
        .bind(SCENARIO, "/scenario")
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
        Service::agent(&format!("live-{shard}"), &args, COORDINATORS).with("profiles", "[live]")
    };
    let with_network = |service: Service| match deployment.builtin {
        Some(_) => service,
        None => service.bind(&format!("{SCENARIO}/{NETWORK}"), &format!("/{NETWORK}")),
    };
    (0..deployment.shards)
        .map(coordinator)
        .chain([Service::job("load", &network, LOAD)])
        .map(with_network)
        .collect()
}

/// It has no name, port or volume of its own, so Compose can start any number.
fn worker() -> Service {
    Service::agent("worker", "worker", SWEEPS).with("profiles", "[workers]").with("tmpfs", "[/tmp]")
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
