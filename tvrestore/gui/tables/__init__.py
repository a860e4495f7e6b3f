"""The tab that completes a table."""
