"""SING: an index of labelled paths, with its global and its local filter."""
