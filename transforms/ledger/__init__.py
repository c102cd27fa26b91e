"""From fresh bills to documents: what changed, what to propose, what must wait, and the accounts."""
