"""The `tables` section: measures by row, with what a source prints beside them. Start with `analysis`."""
