"""Rates with min, max, abs and conditions on the states: guards that change nothing, and true kinks."""
