"""Importing this tunes the process. It is for the fork server, which can only be told to import."""

from stormswath.pipeline.batch.executors.tuning import tune_own_process

tune_own_process()
