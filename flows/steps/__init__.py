"""The steps of the job, as plain functions."""
