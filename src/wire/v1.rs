// The build script generates this from `proto/sayso/v1`.
tonic::include_proto!("sayso.v1");
