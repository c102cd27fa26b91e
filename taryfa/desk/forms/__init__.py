"""Each form's fields, and the call of `Workspace` that it makes."""
