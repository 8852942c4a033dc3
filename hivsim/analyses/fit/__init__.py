"""The `fit` section: estimates of greatest likelihood, with profile-likelihood intervals.

`analysis` and `observations` read the section into a `plan`. For the method start with `estimate`, which
maximises the `likelihood` and then takes a `profile` of each of the `targets`.
"""
