-- Demographic and Health Surveys: preferred national values.
CREATE TABLE sources.dhs (
    country VARCHAR,
    year INTEGER, -- Year of the survey.
    survey VARCHAR, -- The kind of survey.
    indicator VARCHAR, -- DHS's code, such as FP_CUSA_W_MOD.
    value DOUBLE, -- In the indicator's unit; per cent for use.
    respondents DOUBLE, -- Unweighted denominator, where given.
    file VARCHAR -- The publisher's file; see sources.files.
);
