"""What narrows a query vertex's images: its constraints, and the refinement of its domain."""
