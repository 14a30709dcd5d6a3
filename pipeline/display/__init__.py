"""What is made for eyes: plots, scores and the page."""
