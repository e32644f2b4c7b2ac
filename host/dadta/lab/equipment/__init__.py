"""Opens what a session is plugged into: the board, the streams and any simulated subject."""
