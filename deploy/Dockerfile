# From the repository's root: docker build -f deploy/Dockerfile -t sayso .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY proto proto
COPY policies policies
COPY examples/clients/rust examples/clients/rust
COPY benches/compare.rs benches/
COPY src src
RUN cargo rustc --profile dist --locked --bin sayso -- -C target-feature=+crt-static

FROM scratch
# For TLS to SpiceDB.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=build /source/target/dist/sayso /sayso
USER 65532:65532
ENTRYPOINT ["/sayso"]
CMD ["serve", "--policies", "/policies"]
