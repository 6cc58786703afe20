-- Client profiles as they were read. A year without one takes the nearest earlier one, else the earliest.
CREATE TABLE client_profiles (
    {{ key() }},
    adopters DOUBLE NOT NULL, -- Share of clients who were not using a modern method.
    continuers DOUBLE NOT NULL, -- Share who were using one from this programme.
    changers DOUBLE NOT NULL, -- Share who were using one from another provider.
    {{ origin() }}
);
