#!/bin/sh
# Generates the package example/graphkinv1. It needs protoc, protoc-gen-go and protoc-gen-go-grpc.
set -eu
cd "$(dirname "$0")"
files="graphkin/v1/graph.proto graphkin/v1/search.proto graphkin/v1/service.proto"
options=module=example
for file in $files; do options="$options,M$file=example/graphkinv1"; done
protoc -I ../../protos --go_out="$options:." --go-grpc_out="$options:." $files
