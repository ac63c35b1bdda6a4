# From the repository's root: buf generate --template examples/clients/buf.gen.yaml
version: v2
inputs:
  - directory: proto
managed:
  enabled: true
  override:
    - file_option: go_package_prefix
      value: example.com/your/module/gen/go
plugins:
  - { remote: buf.build/protocolbuffers/go, out: gen/go, opt: paths=source_relative }
  - { remote: buf.build/grpc/go, out: gen/go, opt: paths=source_relative }
  - { remote: buf.build/protocolbuffers/java, out: gen/java }
  - { remote: buf.build/grpc/java, out: gen/java }
  - { remote: buf.build/protocolbuffers/python, out: gen/python }
  - { remote: buf.build/protocolbuffers/pyi, out: gen/python }
  - { remote: buf.build/grpc/python, out: gen/python }
