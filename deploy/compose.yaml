# Written by `platoon deploy`; `./cluster run` starts it. Put changes in a file of your own.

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
  secrets: [runner, coordinators, load, sweeps, routes, provider-a, provider-b, provider-c]
  networks: { bus: {}, published: {} }
  restart: unless-stopped
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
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

x-agent: &agent
  <<: *platoon
  restart: unless-stopped
  healthcheck:
    test: [CMD, platoon, agent, health]
    interval: 5s
    start_period: 30s

services:
  nats:
    <<: *nats
    build: { <<: *build, target: nats }
    command: [--config, /etc/platoon/server.conf]
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT:-4222}:4222"]
    volumes: ["./nats:/etc/platoon:ro", "nats-data:/data"]

  shard-0:
    <<: *agent
    command: [agent, intersection, --shard=0, --shards=2, --user=coordinators, --password-file=/run/secrets/coordinators]
    secrets: [coordinators]
    build: *build

  shard-1:
    <<: *agent
    command: [agent, intersection, --shard=1, --shards=2, --user=coordinators, --password-file=/run/secrets/coordinators]
    secrets: [coordinators]

  lsp-a:
    <<: *agent
    command: [agent, lsp, "--provider=A", --policy=/run/secrets/policy-a, --user=provider-a, --password-file=/run/secrets/provider-a]
    secrets: [provider-a, policy-a]

  pod-a:
    <<: *agent
    command: [agent, pod, "--provider=A", --user=provider-a, --password-file=/run/secrets/provider-a]
    secrets: [provider-a]

  lsp-b:
    <<: *agent
    command: [agent, lsp, "--provider=B", --policy=/run/secrets/policy-b, --user=provider-b, --password-file=/run/secrets/provider-b]
    secrets: [provider-b, policy-b]

  pod-b:
    <<: *agent
    command: [agent, pod, "--provider=B", --user=provider-b, --password-file=/run/secrets/provider-b]
    secrets: [provider-b]

  lsp-c:
    <<: *agent
    command: [agent, lsp, "--provider=C", --policy=/run/secrets/policy-c, --user=provider-c, --password-file=/run/secrets/provider-c]
    secrets: [provider-c, policy-c]

  pod-c:
    <<: *agent
    command: [agent, pod, "--provider=C", --user=provider-c, --password-file=/run/secrets/provider-c]
    secrets: [provider-c]

  run:
    <<: *platoon
    profiles: [run]
    entrypoint: [platoon, run, /scenario/scenario.toml, --out=results, "--nats=nats://nats:4222", --user=runner, --password-file=/run/secrets/runner]
    secrets: [runner]
    volumes: ["run-results:/var/lib/platoon", "./inputs/scenario:/scenario:ro"]

  live-0:
    <<: *agent
    command: [agent, intersection, --shard=0, --shards=2, --live, "--network=builtin:city", --follower-cost=0, --max-platoon-size=10, --user=coordinators, --password-file=/run/secrets/coordinators]
    secrets: [coordinators]
    profiles: [live]

  live-1:
    <<: *agent
    command: [agent, intersection, --shard=1, --shards=2, --live, "--network=builtin:city", --follower-cost=0, --max-platoon-size=10, --user=coordinators, --password-file=/run/secrets/coordinators]
    secrets: [coordinators]
    profiles: [live]

  load:
    <<: *platoon
    profiles: [load]
    entrypoint: [platoon, load, "--network=builtin:city", --out=results, "--nats=nats://nats:4222", --user=load, --password-file=/run/secrets/load]
    secrets: [load]
    volumes: ["load-results:/var/lib/platoon"]

  worker:
    <<: *agent
    command: [agent, worker, --user=sweeps, --password-file=/run/secrets/sweeps]
    secrets: [sweeps]
    profiles: [workers]
    tmpfs: [/tmp]

networks:
  # Agents reach nothing outside it.
  bus: { internal: true }
  published: {}

volumes:
  nats-data: {}
  run-results: {}
  load-results: {}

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
