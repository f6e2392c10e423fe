# Written by `platoon deploy`. `docker compose up` starts the live city, and `./cluster run` a simulation.
# Put changes in a file of your own.

x-build: &build
  context: ".."
  dockerfile: deploy/Dockerfile
  args:
    NATS_IMAGE: "${NATS_IMAGE:-nats:2.12-alpine}"
    RUNTIME_IMAGE: "${RUNTIME_IMAGE:-debian:trixie-slim}"
    BUILDER_IMAGE: "${BUILDER_IMAGE:-rust:1-slim-trixie}"
    PROFILE: "${PROFILE:-release}"

x-container: &container
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Only the cluster's own names resolve, so no password goes to some other host called nats.
  dns: 127.0.0.1
  labels: { platoon.revision: "${PLATOON_REVISION:-}" }
  logging: { driver: json-file, options: { max-size: 10m, max-file: "3" } }

x-nats: &nats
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

x-platoon: &platoon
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

services:
  passwords:
    <<: *container
    image: "platoon-nats:${PLATOON_TAG:-local}"
    build: { <<: *build, target: nats }
    entrypoint: [sh, /etc/platoon/passwords, /secrets, /volumes]
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    environment: { FILES_IN_USE: "${COMPOSE_FILE:-}" }
    volumes: [".:/cluster:ro,z", "./nats:/etc/platoon:ro,z", "./secrets:/secrets:z", "passwords:/volumes/all", "password-runner:/volumes/runner", "password-coordinators:/volumes/coordinators", "password-load:/volumes/load", "password-sweeps:/volumes/sweeps", "password-provider-a:/volumes/provider-a", "password-provider-b:/volumes/provider-b", "password-provider-c:/volumes/provider-c"]

  nats:
    <<: *nats
    command: [--config, /etc/platoon/server.conf]
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT:-4222}:4222"]
    volumes: ["./nats:/etc/platoon:ro,z", "passwords:/run/secrets:ro", "nats-data:/data"]

  shard-0:
    <<: *agent
    command: [agent, intersection, --shard=0, --shards=2, --city, --user=coordinators, --password-file=/run/secrets/coordinators]
    build: *build
    volumes: ["password-coordinators:/run/secrets:ro"]

  shard-1:
    <<: *agent
    command: [agent, intersection, --shard=1, --shards=2, --city, --user=coordinators, --password-file=/run/secrets/coordinators]
    volumes: ["password-coordinators:/run/secrets:ro"]

  lsp-a:
    <<: *agent
    command: [agent, lsp, "--provider=A", --policy=/policy.toml, --city, --user=provider-a, --password-file=/run/secrets/provider-a]
    volumes: ["password-provider-a:/run/secrets:ro", "./inputs/policies/provider-a.toml:/policy.toml:ro,z"]

  pod-a:
    <<: *agent
    command: [agent, pod, "--provider=A", --city, --user=provider-a, --password-file=/run/secrets/provider-a]
    volumes: ["password-provider-a:/run/secrets:ro"]

  lsp-b:
    <<: *agent
    command: [agent, lsp, "--provider=B", --policy=/policy.toml, --city, --user=provider-b, --password-file=/run/secrets/provider-b]
    volumes: ["password-provider-b:/run/secrets:ro", "./inputs/policies/provider-b.toml:/policy.toml:ro,z"]

  pod-b:
    <<: *agent
    command: [agent, pod, "--provider=B", --city, --user=provider-b, --password-file=/run/secrets/provider-b]
    volumes: ["password-provider-b:/run/secrets:ro"]

  lsp-c:
    <<: *agent
    command: [agent, lsp, "--provider=C", --policy=/policy.toml, --city, --user=provider-c, --password-file=/run/secrets/provider-c]
    volumes: ["password-provider-c:/run/secrets:ro", "./inputs/policies/provider-c.toml:/policy.toml:ro,z"]

  pod-c:
    <<: *agent
    command: [agent, pod, "--provider=C", --city, --user=provider-c, --password-file=/run/secrets/provider-c]
    volumes: ["password-provider-c:/run/secrets:ro"]

  run:
    <<: *platoon
    profiles: [run]
    entrypoint: [platoon, run, /scenario/scenario.toml, --out=results, "--nats=nats://nats:4222", --user=runner, --password-file=/run/secrets/runner]
    volumes: ["password-runner:/run/secrets:ro", "run-results:/var/lib/platoon", "./inputs/scenario:/scenario:ro,z"]

  city:
    <<: *agent
    command: [live, /scenario/scenario.toml, --forever, --no-agents, --shards=2, "--speed=${PLATOON_SPEED:-20}", "--http=0.0.0.0:8080", "--page-url=${PLATOON_PAGE_URL:-http://127.0.0.1}:${PLATOON_PAGE_PORT:-8080}/", "--nats=nats://nats:4222", --out=results, --user=runner, --password-file=/run/secrets/runner]
    networks: [published]
    ports: ["${PLATOON_PAGE_BIND:-127.0.0.1}:${PLATOON_PAGE_PORT:-8080}:8080"]
    healthcheck: { test: [CMD, platoon, agent, health, "--http=127.0.0.1:8080"], interval: 5s, start_period: 30s }
    volumes: ["password-runner:/run/secrets:ro", "./inputs/scenario:/scenario:ro,z", "city-results:/var/lib/platoon"]

  city-load:
    <<: *platoon
    profiles: [city-load]
    entrypoint: [platoon, load, /scenario/scenario.toml, --out=results, "--nats=nats://nats:4222", --passwords=/run/secrets]
    volumes: ["passwords:/run/secrets:ro", "load-results:/var/lib/platoon", "./inputs/scenario:/scenario:ro,z"]

  live-0:
    <<: *agent
    command: [agent, intersection, --shard=0, --shards=2, --live, "--network=builtin:city", --follower-cost=0, --max-platoon-size=10, --user=coordinators, --password-file=/run/secrets/coordinators]
    profiles: [live]
    volumes: ["password-coordinators:/run/secrets:ro"]

  live-1:
    <<: *agent
    command: [agent, intersection, --shard=1, --shards=2, --live, "--network=builtin:city", --follower-cost=0, --max-platoon-size=10, --user=coordinators, --password-file=/run/secrets/coordinators]
    profiles: [live]
    volumes: ["password-coordinators:/run/secrets:ro"]

  load:
    <<: *platoon
    profiles: [load]
    entrypoint: [platoon, load, "--network=builtin:city", --out=results, "--nats=nats://nats:4222", --user=load, --password-file=/run/secrets/load]
    volumes: ["password-load:/run/secrets:ro", "load-results:/var/lib/platoon"]

  worker:
    <<: *agent
    command: [agent, worker, --user=sweeps, --password-file=/run/secrets/sweeps]
    profiles: [workers]
    tmpfs: [/tmp]
    volumes: ["password-sweeps:/run/secrets:ro"]

networks:
  # Agents reach nothing outside it.
  bus: { internal: true }
  published: {}

volumes:
  nats-data: {}
  run-results: {}
  load-results: {}
  city-results: {}
  passwords: {}
  password-runner: {}
  password-coordinators: {}
  password-load: {}
  password-sweeps: {}
  password-provider-a: {}
  password-provider-b: {}
  password-provider-c: {}

# For services of your own. Those above get their passwords from volumes, which need not exist before `up`.
secrets:
  runner: { file: ./secrets/runner }
  coordinators: { file: ./secrets/coordinators }
  load: { file: ./secrets/load }
  sweeps: { file: ./secrets/sweeps }
  routes: { file: ./secrets/routes }
  provider-a: { file: ./secrets/provider-a }
  provider-b: { file: ./secrets/provider-b }
  provider-c: { file: ./secrets/provider-c }
  policy-a: { file: ./inputs/policies/provider-a.toml }
  policy-b: { file: ./inputs/policies/provider-b.toml }
  policy-c: { file: ./inputs/policies/provider-c.toml }
