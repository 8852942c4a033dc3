"""From a typed claim to a `Claim`, with its names and digits. Start at `claim.py`, then `read.py`."""
