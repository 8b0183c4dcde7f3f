"""The cost matrix of a query, and how costs add up to a distance."""
