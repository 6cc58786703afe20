-- Warnings about the chosen programmes.
FROM warnings
WHERE EXISTS (
        FROM selection
        WHERE coalesce(warnings.organisation, selection.organisation) = selection.organisation
            AND coalesce(warnings.country, selection.country) = selection.country
    )
    AND (getvariable('everything') OR code NOT IN ('file', 'names_alike', 'same_as_another', 'starter_changed'))
    AND {{ warning_may_be_shown() }};
