"""Rates that are not smooth: their `switches`, and the `guards` among those that `bounds` show to be idle."""
