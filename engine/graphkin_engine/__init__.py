"""The engine: graphs, the store, the index and the searches. Internal: programs import `graphkin`."""
