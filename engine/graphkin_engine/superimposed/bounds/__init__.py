"""What rules a graph out before any index is read: its shape, and its label counts."""
