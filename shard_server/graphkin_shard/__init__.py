"""The shard server: follows the store, holds the index of its slots and streams hits. Run `graphkin-shard`."""
