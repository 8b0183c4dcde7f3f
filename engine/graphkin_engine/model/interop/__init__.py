"""Conversions from what other libraries hold. They go by what an object can do, so none of those is needed."""
