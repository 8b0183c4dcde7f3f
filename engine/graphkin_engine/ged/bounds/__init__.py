"""Lower bounds on the edit distance, and the tables that they read."""
