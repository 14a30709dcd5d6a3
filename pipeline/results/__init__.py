"""What a run keeps for a folder and each storm: the catalogue, cubes and histories."""
