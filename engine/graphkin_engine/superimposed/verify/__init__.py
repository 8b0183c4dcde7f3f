"""The verifier: branch and bound over embeddings."""
