"""Events for every solver: the comparisons to watch, where they change, and what happens in which order."""
