"""A DHIS2 server into an export, which the import then reads like any other."""
