"""How a frame is declared, and the frames that cross a stage."""
