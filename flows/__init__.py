"""Every side effect. The modules here wire the steps of `steps/` into flows."""
