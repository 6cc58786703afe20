"""Turns another system's export into services: its layout, periods, labels and totals."""
