"""The full wavelet matching kernel, which G-Hash approximates."""
