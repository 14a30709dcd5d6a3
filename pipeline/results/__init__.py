"""What is made from a finished folder."""
