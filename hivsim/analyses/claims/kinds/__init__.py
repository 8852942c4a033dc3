"""How each kind of claim reduces to statements. Start at the table in `checks.py`."""
