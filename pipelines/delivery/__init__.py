"""Scheduled reports: what is due, whether its data are fit to send, and the mail."""
