"""The models behind scenario files. Each takes typed inputs and returns a `Plan`."""
