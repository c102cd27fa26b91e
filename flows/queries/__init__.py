"""Questions to a workspace. They take no lock and change nothing."""
