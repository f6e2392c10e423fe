# Two images: the NATS server (--target nats), and platoon (the last stage). Neither runs as root.
ARG NATS_IMAGE=nats:2.12-alpine
ARG RUNTIME_IMAGE=debian:trixie-slim
ARG BUILDER_IMAGE=rust:1-slim-trixie

# A new volume takes its owner from the folder that it covers.
FROM ${NATS_IMAGE} AS nats
RUN mkdir -p /data && chown 10001:10001 /data
USER 10001:10001

FROM ${RUNTIME_IMAGE} AS runtime
RUN mkdir -p /var/lib/platoon && chown 10001:10001 /var/lib/platoon
WORKDIR /var/lib/platoon
USER 10001:10001
ENTRYPOINT ["platoon"]

FROM ${BUILDER_IMAGE} AS build
ARG PROFILE=release
WORKDIR /src
COPY . .
RUN cargo install --locked --path . --profile "$PROFILE" --root /out && rm -rf target

FROM runtime
COPY --from=build /out/bin/platoon /usr/local/bin/platoon
