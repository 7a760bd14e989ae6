"""From a row for each life to deaths and person-years."""
