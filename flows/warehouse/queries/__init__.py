"""DuckDB over the warehouse: the views, the audits and users' own SQL."""
