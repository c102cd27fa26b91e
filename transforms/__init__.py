"""Pure Polars: frames in, frames out. No files, clock or Prefect."""
