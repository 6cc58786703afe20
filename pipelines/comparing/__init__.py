"""Two editions into what moved between them, and what that does to the results."""
