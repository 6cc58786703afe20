"""Each kind of input table into rows for the engine, with every fault named."""
