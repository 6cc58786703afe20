-- The totals' intervals, where the choice covers the same ground.
FROM total_intervals
WHERE organisation IN (
    SELECT organisation FROM programmes LEFT JOIN selection USING (organisation, country, first_year, last_year)
    GROUP BY organisation
    HAVING count(report) = count(*) AND NOT bool_or((organisation, country) IN {{ programmes_with_hidden_care() }})
);
