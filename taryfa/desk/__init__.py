"""The clerks' pages: routes, forms and templates over `Workspace`. Nothing here works out an amount."""
