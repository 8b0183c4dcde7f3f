"""The store: the only truth about what a collection holds."""
