"""The public service: validates, writes, fans out and merges. Run `graphkin-coordinator`."""
