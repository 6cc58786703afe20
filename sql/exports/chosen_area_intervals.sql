-- Those of the chosen countries and years, if no organisation was left out.
{{ of_whole_countries("area_intervals") }};
