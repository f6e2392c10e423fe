# Written by `platoon deploy`. Three NATS servers that all answer to the name nats, and each keep
# every stream. To use it: echo COMPOSE_FILE=compose.yaml:compose.nats3.yaml >>.env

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

services:
  nats:
    command: [--config, /etc/platoon/node.conf, --name, nats-1]
    networks: { bus: { aliases: [nats, nats-1] }, published: { aliases: [nats] } }
    volumes: ["./nats:/etc/platoon:ro,z", "passwords:/run/secrets:ro", "nats-1-data:/data"]

  nats-2:
    <<: *nats
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT_2:-4223}:4222"]
    command: [--config, /etc/platoon/node.conf, --name, nats-2]
    networks: { bus: { aliases: [nats, nats-2] }, published: { aliases: [nats] } }
    volumes: ["./nats:/etc/platoon:ro,z", "passwords:/run/secrets:ro", "nats-2-data:/data"]

  nats-3:
    <<: *nats
    ports: ["${PLATOON_BIND:-127.0.0.1}:${PLATOON_PORT_3:-4224}:4222"]
    command: [--config, /etc/platoon/node.conf, --name, nats-3]
    networks: { bus: { aliases: [nats, nats-3] }, published: { aliases: [nats] } }
    volumes: ["./nats:/etc/platoon:ro,z", "passwords:/run/secrets:ro", "nats-3-data:/data"]

  run: { environment: { PLATOON_REPLICAS: "3" } }
  city: { environment: { PLATOON_REPLICAS: "3" } }
  live-0: { environment: { PLATOON_REPLICAS: "3" } }
  live-1: { environment: { PLATOON_REPLICAS: "3" } }

volumes:
  nats-1-data: {}
  nats-2-data: {}
  nats-3-data: {}
