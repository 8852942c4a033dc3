"""What is proved or refuted: a goal (`statement.py`) over a family of models (`family.py`)."""
