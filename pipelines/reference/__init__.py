"""The data that ships with the product: countries, and the catalogue of sources."""
