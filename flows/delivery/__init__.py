"""Getting documents to those they are for."""
