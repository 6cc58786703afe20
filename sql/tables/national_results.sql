-- Annual results of each country that has areas, with no service counted twice. Its women are those of its areas if all are known and every programme has areas, and else the country's.
CREATE TABLE national_results (
    country VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    {{ of_area() }}
);
