"""Text in: YAML that remembers its place, expressions, times, and the field types of the schema.

Start at `document` for YAML and at `fields` for its validation. An expression goes through `tokens` and `syntax`
to `expressions`, and back through `printing`; `hints` and `misreadings` explain text that was not meant as it reads.
`periods` lists the spellings of dates and ranges, and `times` chooses among their meanings.
"""
