"""The `interventions` and `averted` sections: named what-ifs beside the baseline. Start with `analysis`."""
