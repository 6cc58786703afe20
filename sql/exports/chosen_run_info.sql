-- What produced the warehouse. The settings and file names may tell of other organisations.
SELECT * EXCLUDE (settings, input_checksums) FROM run_info;
