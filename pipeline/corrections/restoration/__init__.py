"""Sharpening a coarse channel: Chin's iteration, and Backus-Gilbert to compare it with."""
