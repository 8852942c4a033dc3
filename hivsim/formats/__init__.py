"""Other notations for a model, read into its YAML document and written from it; so far `sbml/`."""
