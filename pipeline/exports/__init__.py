"""What is made from a finished folder for models."""
