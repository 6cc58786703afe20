-- Value for money, unless it rests on abortion care that may not be shown.
SELECT * EXCLUDE (report) FROM {{ selected("value_for_money") }}
WHERE (organisation, country) NOT IN {{ programmes_with_hidden_care() }};
