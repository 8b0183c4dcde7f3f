"""Which atoms and bonds of a segment fit those of a SMARTS. The searches take the answer as sets of types."""
