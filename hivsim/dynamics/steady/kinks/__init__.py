"""Rates that switch on the states, as with min, max and if.

`pieces.py` reads the switches, and `sides.py` finds the smooth pieces that meet at a point.
"""
