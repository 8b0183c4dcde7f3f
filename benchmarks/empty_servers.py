"""A coordinator and shards that do nothing but pass a search along: what gRPC itself costs in Python.

Without arguments it is a shard. With the shards' addresses it is a coordinator.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import grpc

from graphkin_protos import rpc
from graphkin_protos.v1 import shard_pb2


def main() -> None:
    shards = [rpc.stub(rpc.open_channel(address), rpc.SHARD_SERVICE) for address in sys.argv[1:]]

    def search(request: bytes, context: object) -> bytes:
        for call in [shard.ShardAnswer.future(shard_pb2.ShardAnswerRequest()) for shard in shards]:
            call.result()
        return b""

    server, unary = grpc.server(ThreadPoolExecutor(32)), grpc.unary_unary_rpc_method_handler
    server.add_registered_method_handlers(rpc.PUBLIC_SERVICE.full_name, {"Search": unary(search)})
    server.add_registered_method_handlers(rpc.SHARD_SERVICE.full_name, {"ShardAnswer": unary(lambda *_: b"")})
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    main()
