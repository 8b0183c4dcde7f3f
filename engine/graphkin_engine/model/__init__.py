"""One definition each of a graph, a search, a result, a limit and an error."""
