"""Pages as HTML and PDF."""
