-- Contraception's national contribution, for programmes with a client profile: what each adds beyond keeping its baseline share. Any figure may be negative. NULL from the first year, the baseline's included, whose services are unknown.
CREATE TABLE contributions (
    {{ key() }},
    baseline_users DOUBLE,
    users_in_cpr DOUBLE,
    carried_users DOUBLE, -- Counted users who still have a method from an earlier year.
    continuing_users DOUBLE, -- The year's returning clients, as far as they maintain last year's number.
    adopters_maintaining DOUBLE, -- The year's adopters who replace users that stopped.
    adopters_adding DOUBLE, -- The year's adopters beyond that.
    additional_users DOUBLE,
    cpr_increase_points DOUBLE, -- Percentage points of prevalence above the baseline year's. Never sum across countries or years.
    {{ doubles(IMPACTS) }}
);
