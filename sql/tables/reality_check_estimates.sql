-- Pregnancies averted for the same users, at Reality Check's pregnancy and failure rates.
CREATE TABLE reality_check_estimates (
    {{ key() }},
    timeframe VARCHAR NOT NULL,
    pregnancies_averted DOUBLE
);
