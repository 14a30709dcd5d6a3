"""A storm on the earth at regular times, as surge, wave and damage models need it."""
