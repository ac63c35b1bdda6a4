//! Generates the server's side of sayso's gRPC service, with a stub for every method.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../../../proto");
    let descriptors = protox::compile(["sayso/v1/service.proto"], ["../../../proto"])?;
    Ok(tonic_prost_build::configure()
        .build_client(false)
        .generate_default_stubs(true)
        .compile_fds(descriptors)?)
}
