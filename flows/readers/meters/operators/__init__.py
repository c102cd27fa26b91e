"""The distributors' downloads, and CSIRE's messages."""
