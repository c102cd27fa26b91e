"""From bills to documents: what has changed, corrections, numbers and forecasts."""
