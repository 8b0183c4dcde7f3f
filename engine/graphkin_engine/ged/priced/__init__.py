"""Edit distance under edit costs, with bounds and a verifier of its own; and the edits of a mapping."""
