"""Other notations for a model, read into its YAML document and written from it; a folder for each."""
