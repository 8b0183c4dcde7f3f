"""Tables of edges, which have no standard: their layout has to be told from what they hold."""
