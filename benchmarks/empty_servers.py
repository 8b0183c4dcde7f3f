"""A coordinator and shards that do nothing but pass a search along: what gRPC itself costs in Python.

Without arguments it is a shard. With the shards' addresses it is a coordinator.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import grpc

from graphkin_protos import rpc
from graphkin_protos.v1 import service_pb2, shard_pb2


def main() -> None:
    shards = [rpc.stub(rpc.open_channel(address), rpc.SHARD_SERVICE) for address in sys.argv[1:]]

    def search(request: bytes, context: object) -> bytes:
        for call in [shard.ShardSearch(shard_pb2.ShardSearchRequest()) for shard in shards]:
            list(call)
        return service_pb2.SearchResponse().SerializeToString()

    def search_at_once(request: bytes, context: object) -> bytes:
        for call in [shard.ShardAnswer.future(shard_pb2.ShardAnswerRequest()) for shard in shards]:
            call.result()
        return b""

    def shard_search(request: bytes, context: object) -> Iterator[bytes]:
        yield b""

    # Any other unary call stands in for the search that uses the other kind of call to the shards.
    behaviours = {"Search": search, "ClusterStatus": search_at_once}
    public = {name: grpc.unary_unary_rpc_method_handler(each) for name, each in behaviours.items()}
    server = grpc.server(ThreadPoolExecutor(8))
    server.add_registered_method_handlers(rpc.PUBLIC_SERVICE.full_name, public)
    handlers = {
        "ShardSearch": grpc.unary_stream_rpc_method_handler(shard_search),
        "ShardAnswer": grpc.unary_unary_rpc_method_handler(lambda *_: b""),
    }
    server.add_registered_method_handlers(rpc.SHARD_SERVICE.full_name, handlers)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    main()
