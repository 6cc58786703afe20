"""All the inputs and an edition, put together as one case for the engine."""
