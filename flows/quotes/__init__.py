"""Bills that are worked out and not issued: quotes, comparisons, and checks of a seller's invoice."""
