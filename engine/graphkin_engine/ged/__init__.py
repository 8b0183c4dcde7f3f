"""Edit distance search: SEGOS or a scan finds candidates, bounds thin them, and a verifier settles the rest."""
