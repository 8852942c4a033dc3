"""SBML core, Levels 2 and 3. All but `provenance` and `refusal` need libSBML, which is optional.

`read` turns a file (`source`) into variables, flows and events (`system`), and those into a model's document.
`write` goes the other way, by way of a `draft`.
"""
