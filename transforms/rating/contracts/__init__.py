"""From contract rows to periods, and to what the tariffs ask of each."""
