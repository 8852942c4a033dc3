"""Audits a paper's printed claims: each is confirmed, supported, refuted or undecided.

Start at `audit.py`. A claim is read (`reading/`), restated (`interpretations/`), and reduced by its kind (`kinds/`)
to statements (`statements/`), which `decide.py` proves (`proofs.py`) or refutes (`witnesses/`).
"""
