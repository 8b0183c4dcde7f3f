"""The verifier: backtracking matchers, and what makes matches unique."""
