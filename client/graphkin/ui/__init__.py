"""The search page of `graphkin ui`: a server of JSON and drawings, and in `static/` the page that calls it."""
