"""Publishers' files: the catalogue, downloads, and a reader for each publisher."""
