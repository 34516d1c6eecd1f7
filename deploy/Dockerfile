# See docs/containers.md. The context is the repository: docker build -f deploy/Dockerfile .

# The image's C libraries come from BASE_IMAGE, so it must be no older a Debian than RUST_IMAGE.
ARG RUST_IMAGE=rust:1-slim-bookworm
ARG BASE_IMAGE=debian:bookworm-slim
# The stage that gives the binary: compiled, or prebuilt.
ARG BINARY=compiled

FROM ${RUST_IMAGE} AS compiled
WORKDIR /source
COPY deploy/prerequisites.sh deploy/
RUN deploy/prerequisites.sh build
COPY Cargo.toml Cargo.lock ./
COPY .cargo .cargo
COPY proto proto
COPY yang yang
COPY crates crates
RUN cargo build --release --locked --package gnmid \
    && strip -o /gnmid target/release/gnmid \
    && rm -r target

FROM scratch AS prebuilt
COPY dist/gnmid /gnmid

# Podman 4.3 overlooks an ARG's default when it chooses stages, and fails on a stage with no step.
FROM ${BINARY:-compiled} AS binary
COPY LICENSE /

FROM ${BASE_IMAGE} AS assembly
COPY --from=binary /gnmid /image/usr/bin/gnmid
COPY --from=binary /LICENSE /image/usr/share/doc/gnmid/
COPY deploy/assemble-image.sh /
# The arguments of `gnmid models fetch`, or nothing to leave upstream's models out.
ARG OPENCONFIG=openconfig
RUN /assemble-image.sh /image ${OPENCONFIG}

FROM scratch
LABEL org.opencontainers.image.title=gnmid \
    org.opencontainers.image.description="A gNMI target for any YANG models" \
    org.opencontainers.image.licenses=Apache-2.0
COPY --from=assembly /image /
# A new volume takes its owner from the folder that it is mounted on.
COPY --from=assembly --chown=65532:65532 /writable /var/lib/
USER 65532:65532
ENV GNMID_LISTEN=[::]:9339
EXPOSE 9339
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["/usr/bin/gnmid", "health"]
ENTRYPOINT ["/usr/bin/gnmid"]
CMD ["serve"]
