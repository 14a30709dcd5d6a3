"""A run over many overpasses: its steps, its tasks and its report."""
