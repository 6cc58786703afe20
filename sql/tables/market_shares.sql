-- Each programme's share of national markets. Never sum or average shares.
CREATE TABLE market_shares (
    {{ key() }},
    market VARCHAR NOT NULL, -- modern, lapm, potential, all_women, married_women, abortion or pac.
    share DOUBLE, -- numerator / denominator, as a fraction. NULL without a survey, and in a year with no services entered.
    numerator DOUBLE, -- The programme's users, or its procedures.
    denominator DOUBLE, -- Women in the market, or all abortions in the country.
    exceeds_market BOOLEAN -- The share is over 1: the services are too high, or the market too low.
);
