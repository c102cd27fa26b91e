"""From energy and time to quantities, and from quantities to priced lines."""
