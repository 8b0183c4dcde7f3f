"""The frame of a server: flags, security, admission, logs and signals."""
