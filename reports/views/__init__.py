"""View models: each turns some rows of a report's data into the words and figures of a section."""
